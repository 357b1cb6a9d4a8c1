// Beam tracing in plan view. A beam is a wedge of directions from an image of the source, with the
// slopes that its rays may still have. It splits at each vertex, so it finds every sequence of
// walls with no sampling. Slopes are only bounded: every path is checked exactly later.
#pragma once
#include "physics.h"

constexpr float kSteep = 1e9f;

struct Range {
  float low, high;
};

QC_FN bool is_empty(Range r) { return r.low > r.high; }
QC_FN Range no_range() { return {kSteep, -kSteep}; }
QC_FN Range overlap(Range a, Range b) {
  const Range both = {greater(a.low, b.low), lesser(a.high, b.high)};
  return is_empty(both) ? no_range() : both;
}
QC_FN Range hull(Range a, Range b) { return {lesser(a.low, b.low), greater(a.high, b.high)}; }
QC_FN bool holds(Range r, float value) {
  const float slack = 1e-5f * (1 + fabsf(value));
  return value >= r.low - slack && value <= r.high + slack;
}

// Rise per metre of unfolded plan distance.
struct Slopes {
  Range plain;    // from the source, or from its image in the roof `roof`
  Range bounced;  // from its image in the ground
  int roof;       // the span that these rays bounced on, or kNone
};

QC_FN bool is_empty(const Slopes& s) { return is_empty(s.plain) && is_empty(s.bounced); }

// An image of the source, and the window through which it shines. A direction u is
// axis + u·right_of(axis).
struct Node {
  Vec2 image, axis;
  double left, right;
  Slopes slopes;
  float strength;    // an estimate of the reflections' power factor so far
  float reach;       // the plan distance to the window
  int wall, parent;  // kNone at the source itself
  int depth;         // walls reflected from
};

struct Beam {
  double left, right;
  Slopes slopes;
  int portal;
};

// Neighbouring beams of one node that reach a wall. Here directions are tangents to its normal.
struct Hit {
  double left, right;
  double last;  // the right side in the node's terms, to join the next beam on
  Slopes slopes;
  int wall;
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

// The nearest and the farthest plan distance of something, inverted.
struct Nearness {
  float most, least;
};

// The slopes with which a ray from height z may arrive between two heights.
QC_FN Range slopes_to(float z, float low, float high, Nearness n) {
  low -= z + 1e-3f, high -= z - 1e-3f;
  return {lesser(low * n.most, low * n.least), greater(high * n.most, high * n.least)};
}

QC_FN Range free_in(const Column& column, Range slopes, float z, Nearness n) {
  const Range above = overlap(slopes, slopes_to(z, column.top, kSteep, n));
  if (column.ceiling <= column.floor) return above;
  return hull(above, overlap(slopes, slopes_to(z, column.floor, column.ceiling, n)));
}

// The slopes, after the bounce, of rays that have come down on a floor.
QC_FN Range landed(Range slopes, float z, float floor, Nearness n) {
  const Range down = overlap(slopes, {-kSteep, lesser(slopes_to(z, floor, floor, n).high, 0.f)});
  return {-down.high, -down.low};
}

// One source's sweeps, and the memory that they use.
struct Sweeper {
  const Scene& scene;
  Spot source;
  int max_reflections;
  Pile<Beam> stack;
  Pile<Hit> hits;
  int* last_hits;  // two for each wall; need not be cleared
};

QC_FN float source_height(const Sweeper& s, int roof) {
  return mirrored(s.scene, s.source.at.z, roof);
}

QC_FN int reflections_of(const Node& node, int roof) { return node.depth + (roof != kNone); }

QC_FN Slopes slopes_between(const Sweeper& s, Slopes in, float low, float high, Nearness n) {
  return {overlap(in.plain, slopes_to(source_height(s, in.roof), low, high, n)),
          overlap(in.bounced, slopes_to(-s.source.at.z, low, high, n)), in.roof};
}

// Rays take at most one bounce on the ground or a roof between two antennas or edges.
QC_FN bool may_bounce(const Sweeper& s, const Node& node, const Slopes& slopes) {
  return slopes.roof == kNone && node.depth < s.max_reflections;
}

QC_FN Nearness nearness(double distance, float left, float right) {
  const float a = left * left, b = right * right, d = distance;
  return {1 / (d * sqrtf(1 + (left * right > 0 ? lesser(a, b) : 0))),
          1 / (d * sqrtf(1 + greater(a, b)))};
}

QC_FN void note_hit(Sweeper& s, const Hit& hit, double first) {
  int& last = s.last_hits[2 * hit.wall + (hit.slopes.roof != kNone)];
  if (u32(last) < u32(s.hits.count)) {
    Hit& old = s.hits.items[last];
    if (old.wall == hit.wall && old.last == first && old.slopes.roof == hit.slopes.roof) {
      old.right = hit.right, old.last = hit.last;
      old.slopes.plain = hull(old.slopes.plain, hit.slopes.plain);
      old.slopes.bounced = hull(old.slopes.bounced, hit.slopes.bounced);
      return;
    }
  }
  last = s.hits.count;
  s.hits.push(hit);
}

// Whether rising rays, at least this high and steep, clear everything beyond a wall.
QC_FN bool clears_all(const Scene& scene, int wall, Vec2 left, Vec2 right, float z, float slope) {
  const int first = (left.x < 0) + 2 * (left.y < 0), last = (right.x < 0) + 2 * (right.y < 0);
  if ((first ^ last) == 3) return false;
  const Sky &a = scene.skies[4 * wall + first], &b = scene.skies[4 * wall + last];
  int below = 0;
  for (int k = 0; k < kSkyRings; ++k) {
    below += z + slope * scene.ring_starts[k] < greater(a.top[k], b.top[k]);
  }
  return below == 0;
}

enum class Crossing { kStopped, kPassed, kEscaped };

// Takes a beam across a wall: notes the rays that hit it, and keeps those that pass.
QC_FN Crossing cross_wall(Sweeper& s, const Node& node, Beam& beam, int index) {
  const Wall& wall = s.scene.walls[index];
  const Vec2 tangent = tangent_of(wall), offset = node.image - wall.start;
  const double distance = dot(offset, wall.normal), foot = dot(offset, tangent);
  if (distance < 1e-11) return Crossing::kStopped;
  const double c = -dot(node.axis, wall.normal), t = dot(node.axis, tangent);
  const double first = -foot / distance, last = (wall.length - foot) / distance;
  const double left_ahead = c - beam.left * t, right_ahead = c - beam.right * t;
  const double left = left_ahead > 0 ? greater((t + beam.left * c) / left_ahead, first) : first;
  const double right = right_ahead > 0 ? lesser((t + beam.right * c) / right_ahead, last) : last;
  const Nearness n = nearness(distance, left, right);

  Slopes& slopes = beam.slopes;
  const float z = source_height(s, slopes.roof), z_bounced = -s.source.at.z;
  if (may_bounce(s, node, slopes)) {
    if (wall.near.floor == 0) slopes.bounced = hull(slopes.bounced, landed(slopes.plain, z, 0, n));
    if (wall.near.top > 0 && z > wall.near.top) {
      const Range up = landed(slopes.plain, z, wall.near.top, n);
      const Slopes bounce = {up, no_range(), wall.near.end_span - 1};
      if (!is_empty(up)) s.stack.push({beam.left, beam.right, bounce, beam.portal});
    }
  }
  slopes.plain = free_in(wall.near, slopes.plain, z, n);
  slopes.bounced = free_in(wall.near, slopes.bounced, z_bounced, n);
  const Slopes reaching = slopes_between(s, slopes, wall.low, wall.high, n);
  if (!is_empty(reaching) && left < right) {
    note_hit(s, {left, right, beam.right, reaching, index}, beam.left);
  }
  slopes.plain = free_in(wall.far, slopes.plain, z, n);
  slopes.bounced = free_in(wall.far, slopes.bounced, z_bounced, n);
  if (is_empty(slopes)) return Crossing::kStopped;

  const float slope = lesser(slopes.plain.low, slopes.bounced.low);
  if (slope < 0) return Crossing::kPassed;
  const float lowest =
      lesser(z + slopes.plain.low / n.most, z_bounced + slopes.bounced.low / n.most);
  const float beyond = wall.far.ceiling > wall.far.floor ? wall.far.floor : wall.far.top;
  const Vec2 across = right_of(node.axis);
  return clears_all(s.scene, index, node.axis + beam.left * across, node.axis + beam.right * across,
                    greater(lowest, beyond), slope)
             ? Crossing::kEscaped
             : Crossing::kPassed;
}

// Follows a beam until it ends, leaving its other halves on the stack. The watcher is told of
// each triangle and of each vertex on the way, and says whether to follow rays into the sky.
template <typename Watcher>
QC_FN void follow(Sweeper& s, const Node& node, Beam beam, bool at_start, Watcher& watcher) {
  const Vec2 across = right_of(node.axis);
  bool escaped = false;
  // The halves of an escaped beam are marked by a portal below kNone.
  if (beam.portal < kNone) escaped = true, beam.portal = kNone - 1 - beam.portal;
  for (; beam.portal != kNone; at_start = false) {
    const Portal& portal = s.scene.portals[beam.portal];
    if (portal.wall != kNone && !at_start && !escaped) {
      const Crossing crossing = cross_wall(s, node, beam, portal.wall);
      if (crossing == Crossing::kStopped) return;
      escaped = crossing == Crossing::kEscaped;
    }
    if (escaped && !watcher.follows_into_sky(node, beam)) return;
    watcher.enter(beam, u32(beam.portal) / 3);
    const Vec2 apex = portal.apex - node.image;
    const double x = dot(apex, across), y = dot(apex, node.axis);
    if (x <= beam.left * y) {
      beam.portal = portal.right;
    } else if (x >= beam.right * y) {
      beam.portal = portal.left;
    } else {
      if (!escaped) watcher.pass_vertex(node, beam.slopes, portal.vertex, apex);
      const double split = x / y;
      if (portal.right != kNone) {
        const int next = escaped ? kNone - 1 - portal.right : portal.right;
        s.stack.push({split, beam.right, beam.slopes, next});
      }
      beam.right = split, beam.portal = portal.left;
    }
  }
}

// Starts the beams of a node that is the source itself, through the sides of its triangle.
template <typename Watcher>
QC_FN void leave_source(Sweeper& s, const Node& node, Watcher& watcher) {
  const Portal* sides = s.scene.portals + 3 * s.source.triangle;
  const Vec2 across = right_of(node.axis);
  watcher.enter({node.left, node.right, node.slopes, kNone}, s.source.triangle);
  for (int k = 0; k < 3; ++k) {
    const Vec2 a = sides[k].apex - node.image, b = sides[k == 2 ? 0 : k + 1].apex - node.image;
    const double ax = dot(a, across), ay = dot(a, node.axis);
    const double bx = dot(b, across), by = dot(b, node.axis);
    if (ay <= 0 && by <= 0) continue;
    const double right = ay > 0 ? ax / ay : 1e300, left = by > 0 ? bx / by : -1e300;
    if (right >= node.left && right < node.right) {
      watcher.pass_vertex(node, node.slopes, sides[k].vertex, a);
    }
    const Beam beam = {greater(left, node.left), lesser(right, node.right), node.slopes,
                       sides[k].left};
    if (beam.left < beam.right) s.stack.push(beam);
  }
}

// Fills `hits` with the walls that a node's rays reach.
template <typename Watcher>
QC_FN void sweep(Sweeper& s, const Node& node, Watcher& watcher) {
  s.hits.count = s.stack.count = 0;
  bool at_start = node.wall != kNone;
  if (at_start) {
    s.stack.push({node.left, node.right, node.slopes, s.scene.walls[node.wall].back});
  } else {
    leave_source(s, node, watcher);
  }
  for (; s.stack.count; at_start = false) {
    follow(s, node, s.stack.items[--s.stack.count], at_start, watcher);
  }
}

// One of `count` equal wedges around the source.
QC_FN Node root_node(const Spot& source, int index, int count) {
  const double angle = 2 * kPi * (index + 0.5) / count, half = tan(kPi / count) * (1 + 1e-12);
  const Slopes all = {{-kSteep, kSteep}, no_range(), kNone};
  return {plan(source.at), {sin(angle), cos(angle)}, -half, half, all, 1, 0, kNone, kNone, 0};
}

// Makes the node that a hit reflects into, if any of its rays meet a face.
QC_FN bool reflect_node(const Sweeper& s, const Node& node, int index, const Hit& hit,
                        Node& child) {
  const Wall& wall = s.scene.walls[hit.wall];
  const int reflections = reflections_of(node, hit.slopes.roof) + 1;
  if (reflections > s.max_reflections || wall.face_top <= wall.face_base) return false;
  const double distance = dot(node.image - wall.start, wall.normal);
  const Nearness n = nearness(distance, hit.left, hit.right);
  Slopes slopes = slopes_between(s, hit.slopes, wall.face_base, wall.face_top, n);
  if (reflections == s.max_reflections) slopes.bounced = no_range();
  if (is_empty(slopes)) return false;
  const float strength =
      node.strength * rough_reflectance(wall.permittivity, distance * n.least, false);
  child = {node.image - 2 * distance * wall.normal,
           wall.normal,
           -hit.right,
           -hit.left,
           slopes,
           strength,
           1 / n.most,
           hit.wall,
           index,
           node.depth + 1};
  return true;
}
