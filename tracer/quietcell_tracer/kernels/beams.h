// Beam tracing in plan view. A beam is a wedge of directions from an image of the source, with the
// slopes that its rays may still have. It splits at each vertex, so it finds every sequence of
// walls with no sampling. Slopes are only bounded: every path is checked exactly later.
#pragma once
#include "physics.h"
#include "slopes.h"

// The vertices that bound a beam's two sides, each as kDepths × vertex + the number of walls
// before it, or kNone.
constexpr int kDepths = 16;
struct Corners {
  int left, right;
};

// An image of the source, and the window through which it shines.
struct Node {
  Vec2 image, axis;
  double left, right;   // within ±1
  Band plain, bounced;  // from the image, and from its own image in the ground
  float strength;       // an estimate of the reflections' power factor so far
  float reach;          // the plan distance to the window
  int wall, parent;     // kNone at the source itself
  int depth;            // walls reflected from
  int level;
  Corners corners;
};

// Estimates of an edge's wave, which falls with distance, add this many metres to that distance.
constexpr float kNearestEdge = 10;

// How far a beam has risen.
constexpr int kLow = 0;
constexpr int kAloft = 1;    // it has passed over a roof
constexpr int kRising = 2;   // and it climbs too fast to reach the target over an upright edge
constexpr int kEscaped = 3;  // it clears everything ahead

struct Beam {
  double left, right;
  Band plain, bounced;
  int portal, level;
  float spacing;  // it is followed only while it holds a multiple of this; 0 for always
  Corners corners;
};

// Neighbouring beams of one node that reach a wall, and the heights at which they do.
struct Hit {
  double left, right;
  Range plain, bounced;
  int wall, level;
  float spacing;
  Corners corners;
  int earlier;  // the last hit before it in the same slot of `last_hits`, or kNone
};

// Memory that is filled from its start. Running out is noted, and the caller tries again with more.
template <typename T>
struct Pile {
  T* items;
  int capacity, count;
  bool overflowed;

  QC_FN void push(const T& item) {
    if (count < capacity) {
      items[count++] = item;
    } else {
      overflowed = true;
    }
  }
};

// Above the roofs a beam splits at every vertex beneath it. So a sweep may follow only the slivers
// that hold a ray of a lattice of directions, and widens their hits over the rest.
struct Thinning {
  Vec3 target;
  Range focus;   // the part of the window in which every sliver is followed
  float aloft;   // the lattice's spacing; 0 to follow all
  float rising;  // the same for a rising beam, for each step that it has come
  float widest;  // bounds both
  float least;   // a rising beam off the lattice ends once it is narrower than this for each step
  float start;   // the spacing with which a node's beams set out
};

// Where a receiver's beams end: an edge's wave falls with its distance, and with its bend.
struct Horizon {
  float nearness;         // one over the distance within which every edge matters; 0 for no end
  float forward;          // beyond it, an edge matters if its distance × bend² is less than this
  float u, slope, steps;  // of the way to the target
};

// One source's sweeps, and the memory that they use.
struct Sweeper {
  const Scene& scene;
  Spot source;
  int max_reflections;
  bool is_exhaustive;  // or else a beam that has only ground bounces left ends at a roof
  Thinning thinning;
  Horizon horizon;
  Pile<Beam> stack;
  Pile<Hit> hits;
  int* last_hits;  // a hash table by wall, as long as `hits`; need not be cleared
};

// A wall as a node's image sees it.
struct Facing {
  double distance;
  double ahead, aside;  // how fast the axis, and the direction right of it, approach the wall
};

QC_FN Facing facing(const Node& node, const Wall& wall) {
  return {dot(node.image - wall.start, wall.normal), -dot(node.axis, wall.normal),
          -dot(right_of(node.axis), wall.normal)};
}

QC_FN Line nearness(const Facing& f, double left, double right) {
  const float scale = 1 / float(f.distance);
  return {greater(scale * float(f.ahead + left * f.aside), 1e-7f),
          greater(scale * float(f.ahead + right * f.aside), 1e-7f)};
}

QC_FN Vec2 direction_of(const Node& node, double u) { return node.axis + u * right_of(node.axis); }

QC_FN void note_hit(Sweeper& s, Hit hit) {
  const int mask = s.hits.capacity - 1;
  int& last = s.last_hits[hit.wall & mask];
  if (u32(last) < u32(s.hits.count) && ((s.hits.items[last].wall ^ hit.wall) & mask) == 0)
    hit.earlier = last;
  int same = hit.earlier;
  while (same != kNone && s.hits.items[same].wall != hit.wall) same = s.hits.items[same].earlier;
  if (same != kNone) {
    Hit& old = s.hits.items[same];
    const double gap = hit.left - old.right;
    if (gap >= 0 && gap <= greater(hit.spacing, old.spacing)) {
      old.right = hit.right, old.corners.right = hit.corners.right;
      old.level = lesser(old.level, hit.level);
      old.spacing = greater(old.spacing, hit.spacing);
      old.plain = hull(old.plain, hit.plain), old.bounced = hull(old.bounced, hit.bounced);
      return;
    }
  }
  last = s.hits.count;
  s.hits.push(hit);
}

// Whether a beam's rays rise, and clear everything beyond a wall.
QC_FN bool clears_all(const Sweeper& s, const Node& node, const Beam& beam, int wall, Line n) {
  const float step = lesser(least(beam.plain.low), least(beam.bounced.low));
  if (step < 0) return false;
  const Vec2 left = direction_of(node, beam.left), right = direction_of(node, beam.right);
  const int first = (left.x < 0) + 2 * (left.y < 0), last = (right.x < 0) + 2 * (right.y < 0);
  if ((first ^ last) == 3) return false;
  const float z = s.source.at.z, widest = greater(-beam.left, beam.right);
  const float slope = step * (1 - 0.3f * widest);  // per metre: no more than step / sqrt(1 + u²)
  const float lowest =
      lesser(heights_of(beam.plain, z, n).low, heights_of(beam.bounced, -z, n).low);
  const Sky &a = s.scene.skies[4 * wall + first], &b = s.scene.skies[4 * wall + last];
  int below = 0;
  for (int k = 0; k < kSkyRings; ++k) {
    below += lowest + slope * s.scene.ring_starts[k] < greater(a.top[k], b.top[k]);
  }
  return below == 0;
}

// An upright edge keeps a ray's slope. So no ray that is steeper than the way from here to the
// target can reach the target over one.
QC_FN bool outclimbs_target(const Sweeper& s, const Node& node, const Beam& beam, Line n) {
  const float u = beam.left, steps = 1 / n.left;
  const Vec2 rest = plan(s.thinning.target) - node.image - double(steps) * direction_of(node, u);
  const float whole = steps + sqrtf(float(dot(rest, rest)) / (1 + u * u));
  return least(beam.plain.low) * whole > float(s.thinning.target.z - s.source.at.z);
}

// Notes the rays of a beam that hit a wall, and keeps those that pass.
QC_FN bool meet_wall(Sweeper& s, const Node& node, Beam& beam, int index, Line n) {
  const Wall& wall = s.scene.walls[index];
  const float z = s.source.at.z;
  if (!is_level(s.scene)) {
    beam.plain = over(beam.plain, wall.ground, z, n);
  } else if (wall.near.floor == 0 && node.depth < s.max_reflections) {
    beam.bounced = hull(beam.bounced, landed(beam.plain, z, n));
  }
  Range heights[2] = {no_range(), no_range()};
  const auto meet = [&](Band& band, float start, Range& reached) {
    if (is_empty(band)) return;
    band = free_in(wall.near, band, start, n);
    const Range extent = {wall.low - kHeightSlack, wall.high + kHeightSlack};
    reached = overlap(heights_of(band, start, n), extent);
    if (is_empty(reached)) reached = no_range();
    band = free_in(wall.far, band, start, n);
  };
  meet(beam.plain, z, heights[0]), meet(beam.bounced, -z, heights[1]);
  if (!is_empty(heights[0]) || !is_empty(heights[1])) {
    note_hit(s, {beam.left, beam.right, heights[0], heights[1], index, beam.level, beam.spacing,
                 beam.corners, kNone});
  }
  if (wall.far.floor > 0) beam.level = greater(beam.level, kAloft);
  return !is_empty(beam.plain) ||
         (!is_empty(beam.bounced) && (s.is_exhaustive || wall.far.floor == 0));
}

QC_FN float power_of_two_below(float value) {
  union {
    float value;
    u32 bits;
  } number = {value};
  number.bits &= 0xFF800000u;
  return number.value;
}

QC_FN bool is_kept(const Sweeper& s, float spacing, double left, double right) {
  if (right - left >= spacing || (right > s.thinning.focus.low && left < s.thinning.focus.high))
    return true;
  const double density = 1 / spacing;  // the offset below keeps the lattice off the map's axes
  return i64((left + 2.3) * density) != i64((right + 2.3) * density);
}

// Gives a beam aloft its spacing. Returns whether it is still worth following.
QC_FN bool thin(const Sweeper& s, const Node& node, Beam& beam, Line n) {
  const Thinning& t = s.thinning;
  beam.spacing = t.aloft;
  if (beam.level == kAloft && !outclimbs_target(s, node, beam, n)) return true;
  // Powers of two, so that each coarser lattice is part of the finer ones.
  const float steps = 1 / most(n) + kNearestEdge;
  beam.level = kRising, beam.spacing = power_of_two_below(lesser(t.rising * steps, t.widest));
  return beam.right - beam.left >= t.least * steps ||
         is_kept(s, beam.spacing, beam.left, beam.right);
}

QC_FN bool is_past_horizon(const Horizon& h, const Beam& beam, Line n) {
  const float steps = 1 / most(n), distance = steps + kNearestEdge;
  if (distance * h.nearness < 1) return false;
  const float aside = greater(greater(float(beam.left) - h.u, h.u - float(beam.right)), 0.f);
  const float above = greater(least(beam.plain.low) - h.slope, 0.f);
  return (steps > h.steps) | ((aside * aside + above * above) * distance >= h.forward);
}

// Takes a beam across a wall. Returns whether any of its rays go on.
QC_LONG_FN bool cross_wall(Sweeper& s, const Node& node, Beam& beam, int index) {
  const Wall& wall = s.scene.walls[index];
  const Facing f = facing(node, wall);
  if (f.distance < 1e-10) return false;
  const Line n = nearness(f, beam.left, beam.right);
  const float z = s.source.at.z, top = greater(wall.near.top, wall.far.top) + kHeightSlack;
  const bool flies_over =
      is_above(beam.plain.low, (top - z) * n) & is_above(beam.bounced.low, (top + z) * n);
  if (!flies_over && !meet_wall(s, node, beam, index, n)) return false;
  if (s.horizon.nearness > 0 && is_past_horizon(s.horizon, beam, n)) return false;
  if (beam.level != kLow && s.thinning.aloft > 0 && !thin(s, node, beam, n)) return false;
  if (clears_all(s, node, beam, index, n)) beam.level = kEscaped;
  return true;
}

// Follows a beam until it ends, leaving its other halves on the stack. The watcher is told of
// each triangle and of each vertex on the way, and says whether to follow rays into the sky.
template <typename Watcher>
QC_FN void follow(Sweeper& s, const Node& node, Beam beam, bool at_start, Watcher& watcher) {
  const Vec2 across = right_of(node.axis);
  for (; beam.portal != kNone; at_start = false) {
    const Portal& portal = s.scene.portals[beam.portal];
    if (portal.wall != kNone && !at_start && beam.level != kEscaped &&
        !cross_wall(s, node, beam, portal.wall)) {
      return;
    }
    if (beam.level == kEscaped && !watcher.follows_into_sky(node, beam)) return;
    watcher.enter(node, beam, u32(beam.portal) / 3);
    const Vec2 apex = portal.apex - node.image;
    const double x = dot(apex, across), y = dot(apex, node.axis);
    if (x <= beam.left * y) {
      beam.portal = portal.right;
    } else if (x >= beam.right * y) {
      beam.portal = portal.left;
    } else {
      const double split = clamped(x / y, beam.left, beam.right);
      const float scale = 1 / float(beam.right - beam.left + 1e-30);
      const float left = scale * float(beam.right - split),
                  right = scale * float(split - beam.left);
      const int corner = kDepths * portal.vertex + node.depth;
      const Beam rest = {split,
                         beam.right,
                         cut(beam.plain, left, right),
                         cut(beam.bounced, left, right),
                         portal.right,
                         beam.level,
                         beam.spacing,
                         {corner, beam.corners.right}};
      if (beam.level != kEscaped) watcher.pass_vertex(node, rest, portal.vertex, y);
      beam.right = split, beam.portal = portal.left, beam.corners.right = corner;
      const bool keeps_rest =
          rest.portal != kNone && split < rest.right && is_kept(s, beam.spacing, split, rest.right);
      if (beam.left < split && is_kept(s, beam.spacing, beam.left, split)) {
        if (keeps_rest) s.stack.push(rest);
      } else if (keeps_rest) {
        beam = rest;
      } else {
        return;
      }
    }
  }
}

// Starts the beams of a node that is the source itself, through the sides of its triangle.
template <typename Watcher>
QC_FN void leave_source(Sweeper& s, const Node& node, Beam beam, Watcher& watcher) {
  const Portal* sides = s.scene.portals + 3 * s.source.triangle;
  const Vec2 across = right_of(node.axis);
  watcher.enter(node, beam, s.source.triangle);
  for (int k = 0; k < 3; ++k) {
    const Vec2 a = sides[k].apex - node.image, b = sides[k == 2 ? 0 : k + 1].apex - node.image;
    const double ax = dot(a, across), ay = dot(a, node.axis);
    const double bx = dot(b, across), by = dot(b, node.axis);
    if (ay <= 0 && by <= 0) continue;
    const double right = ay > 0 ? ax / ay : 1e300, left = by > 0 ? bx / by : -1e300;
    if (right >= node.left && right < node.right) {
      watcher.pass_vertex(node, beam, sides[k].vertex, ay);
    }
    beam.left = greater(left, node.left), beam.right = lesser(right, node.right);
    beam.portal = sides[k].left;
    if (beam.left < beam.right) s.stack.push(beam);
  }
}

// Fills `hits` with the walls that a node's rays reach.
template <typename Watcher>
QC_FN void sweep(Sweeper& s, const Node& node, Watcher& watcher) {
  s.hits.count = s.stack.count = 0;
  Beam whole = {node.left, node.right, node.plain,       node.bounced,
                kNone,     node.level, s.thinning.start, node.corners};
  bool at_start = node.wall != kNone;
  if (at_start) {
    whole.portal = s.scene.walls[node.wall].back;
    s.stack.push(whole);
  } else {
    leave_source(s, node, whole, watcher);
  }
  for (; s.stack.count; at_start = false) {
    follow(s, node, s.stack.items[--s.stack.count], at_start, watcher);
  }
}

// One of `count` equal wedges around the source; at least four.
QC_FN Node root_node(const Spot& source, int index, int count) {
  const Complex turn = phasor((index + 0.5) / count);
  const Vec2 axis = 1 / length(Vec2{turn.im, turn.re}) * Vec2{turn.im, turn.re};
  const Complex side = phasor(0.5 / count);
  const double half = side.im / side.re + 1e-6;  // neighbours overlap by more than their rounding
  const Band all = {{-kSteep, -kSteep}, {kSteep, kSteep}};
  return {plan(source.at), axis,  -half, half, all,           no_band(), 1, 0,
          kNone,           kNone, 0,     kLow, {kNone, kNone}};
}

// Makes the node that a hit reflects into, if any of its rays meet a face.
QC_LONG_FN bool reflect_node(const Sweeper& s, const Node& node, int index, const Hit& hit,
                             Node& child) {
  const Wall& wall = s.scene.walls[hit.wall];
  if (node.depth >= s.max_reflections || wall.face_top <= wall.face_base) return false;
  const Range face = {wall.face_base - kHeightSlack, wall.face_top + kHeightSlack};
  const Range plain = overlap(hit.plain, face);
  const Range bounced =
      node.depth + 1 < s.max_reflections ? overlap(hit.bounced, face) : no_range();
  if (is_empty(plain) && is_empty(bounced)) return false;
  const Facing f = facing(node, wall);
  const Line n = nearness(f, hit.right, hit.left);  // a mirror swaps the sides
  const float left = hit.left, right = hit.right, z = s.source.at.z;
  const Line inverse = {n.left / sqrtf(1 + right * right), n.right / sqrtf(1 + left * left)};
  const float cosine = lesser(float(f.distance) * least(inverse), 1.f);
  child = {node.image - 2 * f.distance * wall.normal,
           node.axis + 2 * f.ahead * wall.normal,
           -hit.right,
           -hit.left,
           band_between(plain, z, n),
           band_between(bounced, -z, n),
           node.strength * rough_reflectance(wall.permittivity, cosine, false),
           1 / most(inverse),
           hit.wall,
           index,
           node.depth + 1,
           hit.level,
           {hit.corners.right, hit.corners.left}};
  return true;
}
