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
  Walker walker;
  walker.key = draw(draw(world.seed, run), number);
  const u64 place = draw(~walker.key, 0), manner = draw(~walker.key, 1);
  const int start = world.starts[((place >> 32) * world.start_count) >> 32];
  walker.x = (start % world.width << kPositionBits) | int(place & 0xffff);
  walker.y = (start / world.width << kPositionBits) | int((place >> 16) & 0xffff);
  walker.heading = manner & (kFullTurn - 1);
  walker.pixel = world.pixels[start];
  walker.turns = int((manner >> 32) & (kConcentrations - 1)) * kTurnQuantiles;
  walker.wakes = 0;
  walker.serving = walker.other = 0;
  return walker;
}

// Where a step would end, and what is in its way.
struct Step {
  int x, y, pixel;
  int crossed;  // the OR of all the pixels that it probes
};

QC_FN Step try_step(const World& world, const Walker& walker, int heading) {
  const int* stride = world.strides + 2 * ((heading & (kFullTurn - 1)) / (kFullTurn / kDirections));
  Step step = {walker.x, walker.y, 0, 0};
  // Two probes at a time, as the usual step needs just two.
  int probes = world.probes;
  do {
    for (int half = 0; half < 2; ++half) {
      step.x += stride[0];
      step.y += stride[1];
      step.pixel =
          world.pixels[(step.y >> kPositionBits) * world.width + (step.x >> kPositionBits)];
      step.crossed |= step.pixel;
    }
  } while ((probes -= 2) > 0);
  return step;
}

// The surfaces that stop a walker: a street does, unless it stands on one or decides to cross.
QC_FN int barriers(const World& world, const Walker& walker, u64 bits) {
  const int may_cross = (walker.pixel & kStreet) | (entry_draw(bits) < world.entry_chance);
  return kBuilding | kOutside | (may_cross ^ kStreet);
}

// Pauses, or turns and steps. False if the way is barred. There are no branches here, as a
// processor cannot predict any of these choices.
QC_FN bool wander(const World& world, Walker& walker, int time) {
  const u64 bits = draw(walker.key, time);
  // Each of these masks is all ones or all zeros. On a street nobody turns or stops.
  const int free = (walker.pixel & kStreet) - 1;
  const int stops = free & -int(walker.wakes <= time) & -int(pause_draw(bits) < world.pause_chance);
  walker.wakes += stops & (time + world.pauses[pause_length_draw(bits)] - walker.wakes);
  const int awake = -int(walker.wakes <= time);
  walker.heading += awake & free & world.turns[walker.turns + turn_draw(bits)];
  walker.heading &= kFullTurn - 1;
  const Step step = try_step(world, walker, walker.heading);
  const int barred = -int((step.crossed & barriers(world, walker, bits)) != 0);
  const int moves = awake & ~barred;
  walker.x += moves & (step.x - walker.x);
  walker.y += moves & (step.y - walker.y);
  walker.pixel += moves & (step.pixel - walker.pixel);
  return !(awake & barred);
}

// A barred walker follows the facade or kerb, and turns back at the edge of the area as light does
// at a mirror. In a corner it loses the step and faces a new way.
QC_FN void follow_edge(const World& world, Walker& walker, int time) {
  const u64 bits = draw(walker.key, time);
  const int barred_by = barriers(world, walker, bits) | (~walker.pixel & kStreet);
  const Step barred = try_step(world, walker, walker.heading);
  const int edge =
      ((barred.pixel >> kEdgeShift) & (kEdgeDirections - 1)) * (kHalfTurn / kEdgeDirections);
  // The smaller of the two turns that lead along the edge.
  const int turn = ((edge - walker.heading + kQuarterTurn) & (kHalfTurn - 1)) - kQuarterTurn;
  // Veering off by a sixteenth of a half turn clears the raster's own corners.
  const int veer = turn < 0 ? -kHalfTurn / 16 : kHalfTurn / 16;
  const int heading = walker.heading + turn + (barred.crossed & kOutside ? turn : veer);
  const Step step = try_step(world, walker, heading);
  const int moves = -int((step.crossed & barred_by) == 0);
  walker.x += moves & (step.x - walker.x);
  walker.y += moves & (step.y - walker.y);
  walker.pixel += moves & (step.pixel - walker.pixel);
  walker.heading = (heading + (~moves & escape_draw(bits))) & (kFullTurn - 1);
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
  int hindered = 0;
  for (int i = 0; i < run.count; ++i) {
    run.hindered[hindered] = i;
    hindered += !wander(world, run.walkers[i], time);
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
