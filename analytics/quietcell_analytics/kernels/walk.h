// Pedestrians on a raster of the ground. An item is one Monte Carlo run: a cell's walkers, in step.
//
// Positions and headings are integers, and each random number is a hash of the seed, the run, the
// walker and the step. So a walk is the same in any batch, on any thread and on any processor.
#pragma once
#include "portable.h"

// A position counts 2^-16 pixels. A heading counts 2^-16 turns, anticlockwise from east.
constexpr int kPositionBits = 16;
constexpr int kFullTurn = 65536;
constexpr int kHalfTurn = 32768;
constexpr int kQuarterTurn = 16384;

// The sizes of the look-up tables; all are powers of two.
constexpr int kDirections = 1024;
constexpr int kConcentrations = 32;
constexpr int kTurnQuantiles = 256;
constexpr int kPauseQuantiles = 1024;
// A probability is a count out of this.
constexpr int kChances = 1048576;

// A pixel is (cell << kCellShift) | (edge << kEdgeShift) | surface. `edge` is the direction of the
// nearest facade or kerb, in kEdgeDirections steps of a half turn.
constexpr int kCellShift = 9;
constexpr int kEdgeShift = 3;
constexpr int kEdgeDirections = 64;
// Surfaces are bits, so that OR tells all that lies along a step.
constexpr int kPedestrian = 0;
constexpr int kStreet = 1;
constexpr int kBuilding = 2;
constexpr int kOutside = 4;
constexpr int kSurfaces = 7;

struct World {
  const int* pixels;   // with a rim of kOutside that is wider than a step
  const int* starts;   // the pixels where a walk may begin
  const int* strides;  // [kDirections][2]: the move from one probe of a step to the next
  const int* turns;    // [kConcentrations][kTurnQuantiles]
  const int* pauses;   // [kPauseQuantiles], in steps
  u64 seed;
  int width, start_count;
  int steps;
  int probes;  // of the ground in each step: so close together that no wall fits between two
  int pause_chance, entry_chance;
};

struct Walker {
  u64 key;
  int x, y, heading;
  int pixel;  // the value of the one it stands on
  int turns;  // where its own concentration starts in World.turns
  int wakes;  // the first step after its pause
  // Of the step in hand:
  int stride_x, stride_y, barriers, met;
  double serving, other;
};

struct Batch {
  i64 first_run;
  const int* offsets;  // [runs + 1]: each run's first walker in the results
  Walker* walkers;     // scratch, [workers][max_walkers]
  int* hindered;       // scratch, [workers][max_walkers]
  int max_walkers;
};

// The output function of SplitMix64 (Steele, Lea and Flood, 2014), at place `counter` of a stream.
QC_FN u64 draw(u64 key, u64 counter) {
  u64 z = key + (counter + 1) * 0x9e3779b97f4a7c15ull;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ull;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebull;
  return z ^ (z >> 31);
}

// The independent parts of one step's random number.
QC_FN int turn_draw(u64 bits) { return bits & (kTurnQuantiles - 1); }
QC_FN int pause_length_draw(u64 bits) { return (bits >> 8) & (kPauseQuantiles - 1); }
QC_FN int pause_draw(u64 bits) { return (bits >> 18) & (kChances - 1); }
QC_FN int entry_draw(u64 bits) { return (bits >> 38) & (kChances - 1); }
QC_FN int escape_draw(u64 bits) { return (bits >> 58) * (kFullTurn / 64); }

QC_FN int cell_of(const Walker& walker) { return walker.pixel >> kCellShift; }

QC_FN Walker start_walker(const World& world, i64 run, int number) {
  Walker walker = {};
  walker.key = draw(draw(world.seed, run), number);
  const u64 place = draw(~walker.key, 0), manner = draw(~walker.key, 1);
  const int start = world.starts[((place >> 32) * world.start_count) >> 32];
  walker.x = (start % world.width << kPositionBits) | int(place & 0xffff);
  walker.y = (start / world.width << kPositionBits) | int((place >> 16) & 0xffff);
  walker.heading = manner & (kFullTurn - 1);
  walker.pixel = world.pixels[start];
  walker.turns = int((manner >> 32) & (kConcentrations - 1)) * kTurnQuantiles;
  return walker;
}

QC_FN void face(const World& world, Walker& walker, int heading) {
  walker.heading = heading & (kFullTurn - 1);
  const int* stride = world.strides + 2 * (walker.heading / (kFullTurn / kDirections));
  walker.stride_x = stride[0];
  walker.stride_y = stride[1];
}

// Decides on the next step: whether to pause, which way to turn, and whether to enter a street.
QC_FN void steer(const World& world, Walker& walker, int time) {
  const u64 bits = draw(walker.key, time);
  const int on_street = walker.pixel & kStreet;
  if (pause_draw(bits) < world.pause_chance && !on_street && walker.wakes <= time) {
    walker.wakes = time + world.pauses[pause_length_draw(bits)];
  }
  // Masks of all ones or all zeros stand in for branches that no processor could predict.
  const int awake = -int(walker.wakes <= time);
  const int turn = world.turns[walker.turns + turn_draw(bits)];
  face(world, walker, walker.heading + (turn & awake & (on_street - 1)));
  walker.stride_x &= awake;
  walker.stride_y &= awake;
  const int may_cross = on_street | (entry_draw(bits) < world.entry_chance);
  walker.barriers = kBuilding | kOutside | (may_cross ^ kStreet);
}

// Takes the step unless a barrier is in its way. Returns the pixel where it would end, with the
// bits of any barriers in place of its surface.
QC_FN int step(const World& world, Walker& walker) {
  int x = walker.x, y = walker.y, pixel, crossed = 0;
  int probes = world.probes;
  do {
    // Two probes at a time, as the usual step needs just two.
    for (int half = 0; half < 2; ++half) {
      x += walker.stride_x;
      y += walker.stride_y;
      pixel = world.pixels[(y >> kPositionBits) * world.width + (x >> kPositionBits)];
      crossed |= pixel;
    }
  } while ((probes -= 2) > 0);
  const int barriers = crossed & walker.barriers;
  const int moves = -int(barriers == 0);
  walker.x += moves & (x - walker.x);
  walker.y += moves & (y - walker.y);
  walker.pixel += moves & (pixel - walker.pixel);
  return (pixel & ~kSurfaces) | barriers;
}

// A barred walker follows the facade or kerb, and turns back at the edge of the area as light does
// at a mirror. In a corner it loses the step and faces a new way.
QC_FN void follow_edge(const World& world, Walker& walker, int time) {
  const int edge =
      ((walker.met >> kEdgeShift) & (kEdgeDirections - 1)) * (kHalfTurn / kEdgeDirections);
  // The smaller of the two turns that lead along the edge.
  const int turn = ((edge - walker.heading + kQuarterTurn) & (kHalfTurn - 1)) - kQuarterTurn;
  // Veering off by 11° clears the corners of the raster's pixels.
  const int veer = turn < 0 ? -kHalfTurn / 16 : kHalfTurn / 16;
  face(world, walker, walker.heading + turn + (walker.met & kOutside ? turn : veer));
  const int stuck = -int((step(world, walker) & kSurfaces) != 0);
  walker.heading += stuck & escape_draw(draw(walker.key, time));
}

// One run's walkers, in a worker's scratch memory.
struct Run {
  Walker* walkers;
  int* hindered;
  int count, first_result;
};

QC_FN Run start_run(const World& world, const Batch& batch, int item, int worker) {
  const i64 scratch = i64(worker) * batch.max_walkers;
  const Run run = {batch.walkers + scratch, batch.hindered + scratch,
                   batch.offsets[item + 1] - batch.offsets[item], batch.offsets[item]};
  for (int i = 0; i < run.count; ++i)
    run.walkers[i] = start_walker(world, batch.first_run + item, i);
  return run;
}

QC_FN void advance(const World& world, const Run& run, int time) {
  // Short loops let the processor wait for many walkers' pixels at once.
  for (int i = 0; i < run.count; ++i) steer(world, run.walkers[i], time);
  for (int i = 0; i < run.count; ++i) run.walkers[i].met = step(world, run.walkers[i]);
  int hindered = 0;
  for (int i = 0; i < run.count; ++i) {
    run.hindered[hindered] = i;
    hindered += (run.walkers[i].met & kSurfaces) != 0;
  }
  for (int i = 0; i < hindered; ++i) follow_edge(world, run.walkers[run.hindered[i]], time);
}

struct Recording {
  World world;
  Batch batch;
  int* cells;      // [walkers][steps]
  int* positions;  // [walkers][steps][2], or null
};

// Writes down every step.
QC_FN void record_walks(const Recording& a, int item, int worker) {
  const World world = a.world;
  const Run run = start_run(world, a.batch, item, worker);
  for (int time = 0; time < world.steps; ++time) {
    advance(world, run, time);
    for (int i = 0; i < run.count; ++i) {
      const i64 row = i64(run.first_result + i) * world.steps + time;
      a.cells[row] = cell_of(run.walkers[i]);
      if (!a.positions) continue;
      a.positions[2 * row] = run.walkers[i].x;
      a.positions[2 * row + 1] = run.walkers[i].y;
    }
  }
}

struct Exposing {
  World world;
  Batch batch;
  const double* e_squared;  // [cells][2]: of the serving cell, and of all else
  int* occupants;           // scratch, [workers][cell_count], all zero between steps
  int cell_count;
  double* sums;  // [walkers][2]: both E² over the steps, the first times the walkers in the cell
};

// Walks the same walks, but keeps only their sums.
QC_FN void expose_walks(const Exposing& a, int item, int worker) {
  const World world = a.world;
  const Run run = start_run(world, a.batch, item, worker);
  int* occupants = a.occupants + i64(worker) * a.cell_count;
  for (int time = 0; time < world.steps; ++time) {
    advance(world, run, time);
    for (int i = 0; i < run.count; ++i) ++occupants[cell_of(run.walkers[i])];
    for (int i = 0; i < run.count; ++i) {
      const int cell = cell_of(run.walkers[i]);
      run.walkers[i].serving += occupants[cell] * a.e_squared[2 * cell];
      run.walkers[i].other += a.e_squared[2 * cell + 1];
    }
    for (int i = 0; i < run.count; ++i) occupants[cell_of(run.walkers[i])] = 0;
  }
  for (int i = 0; i < run.count; ++i) {
    a.sums[2 * i64(run.first_result + i)] = run.walkers[i].serving;
    a.sums[2 * i64(run.first_result + i) + 1] = run.walkers[i].other;
  }
}
