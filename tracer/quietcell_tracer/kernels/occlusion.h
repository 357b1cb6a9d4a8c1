// Straight walks across the floor plan.
#pragma once
#include "scene.h"

// Walks from `from` in `triangle` to `to`, and calls `cross_wall(wall, share of the way)` at each
// wall until that returns false. Returns the triangle of `to`, or kNone if it was stopped.
// Every vertex gets one verdict, left or right, so no line slips between two triangles.
template <typename Visitor>
QC_FN int walk(const Scene& scene, int triangle, Vec2 from, Vec2 to, Visitor cross_wall) {
  const Vec2 way = to - from;
  const Portal* sides = scene.portals + 3 * triangle;
  Vec2 left, right;
  int next = kNone;
  for (int k = 0; k < 3; ++k) {
    const Vec2 a = sides[k].apex - from, b = sides[k == 2 ? 0 : k + 1].apex - from;
    if (cross(way, a) <= 0 && cross(way, b) > 0) right = a, left = b, next = sides[k].left;
  }
  while (next != kNone) {
    const Vec2 side = left - right;
    const double reached = cross(right, side), whole = cross(way, side);
    if (reached >= whole) break;
    const Portal& portal = scene.portals[next];
    if (portal.wall != kNone && !cross_wall(scene.walls[portal.wall], reached / whole)) {
      return kNone;
    }
    triangle = u32(next) / 3;
    const Vec2 apex = portal.apex - from;
    if (cross(way, apex) > 0) {
      left = apex, next = portal.right;
    } else {
      right = apex, next = portal.left;
    }
  }
  return triangle;
}

QC_LONG_FN int locate(const Scene& scene, int triangle, Vec2 from, Vec2 to) {
  return walk(scene, triangle, from, to, [](const Wall&, double) { return true; });
}

QC_FN bool is_blocked(const Scene& scene, const Column& column, double z0, double z1) {
  return span_within(scene, column, lesser(z0, z1), greater(z0, z1)) != kNone;
}

// Moves `spot` to `to` if no solid or hill is in the way.
QC_LONG_FN bool advance(const Scene& scene, Spot& spot, Vec3 to) {
  const double start = spot.at.z, rise = to.z - start;
  double z = start;
  const int triangle =
      walk(scene, spot.triangle, plan(spot.at), plan(to), [&](const Wall& wall, double share) {
        const double entered = z;
        z = start + share * rise;
        return z > wall.far.floor - 1e-3 && !is_blocked(scene, wall.near, entered, z);
      });
  if (triangle == kNone || is_blocked(scene, column_of(scene, triangle), z, to.z)) return false;
  if (!is_level(scene) && !clears_hills(scene.hills, spot.at, to)) return false;
  spot.at = to, spot.triangle = triangle;
  return true;
}

QC_FN bool is_indoors(const Scene& scene, const Spot& spot) {
  return is_blocked(scene, column_of(scene, spot.triangle), spot.at.z, spot.at.z);
}

struct PlaceArguments {
  Scene scene;
  const double* points;
  Vec3 nudge;
  Spot* spots;
  int* triangles;
  u8* indoors;
};

// Finds each point's triangle. The nudge, a few micrometres, takes it off every exact boundary: a
// ray that just grazes an edge is then either lit or shadowed, and the same for all who ask.
QC_FN void place(const PlaceArguments& a, int item, int) {
  const double* p = a.points + 3 * i64(item);
  const Vec3 at = Vec3{p[0], p[1], p[2]} + a.nudge;
  const float ground = is_level(a.scene) ? 0 : ground_at(a.scene.hills, plan(at));
  Spot spot = {at, locate(a.scene, 0, a.scene.seed, plan(at)), ground};
  // A point on a wall is outdoors, whichever way the wall was rounded.
  for (int k = 0; k < 4 && is_indoors(a.scene, spot); ++k) {
    const Vec3 beside = at + Vec3{k & 1 ? -4.1e-5 : 4.1e-5, k & 2 ? -3.7e-5 : 3.7e-5, 0};
    const Spot other = {beside, locate(a.scene, spot.triangle, plan(at), plan(beside)), ground};
    if (!is_indoors(a.scene, other)) spot = other;
  }
  a.spots[item] = spot;
  a.triangles[item] = spot.triangle;
  a.indoors[item] = is_indoors(a.scene, spot);
}
