// The city as a triangulated floor plan. Above each triangle stands one column of solid spans, and
// a wall lies wherever two neighbours' columns differ. Walls that nothing can see do not exist.
#pragma once
#include "hills.h"

constexpr int kNone = -1;
constexpr int kGround = -2;  // in place of a span, for a bounce
constexpr int kSkyRings = 8;

// The way into triangle i / 3 through its side i % 3. Left and right are a traveller's.
struct Portal {
  Vec2 apex;        // the corner opposite this side
  int left, right;  // the portals beyond the two other sides; kNone at the scene's frame
  int wall;         // crossed on the way in, or kNone
  int vertex;       // of the apex
};

struct Span {
  double base, top;
  int material;
};

// A ray is free between `floor` and `ceiling`, and above `top`. With no raised span, all are equal.
struct Column {
  float floor, ceiling, top;
  int first_span, end_span;  // sorted upwards
};

// One direction of crossing from a near column into a far one.
struct Wall {
  Vec2 start;   // the left end
  Vec2 normal;  // towards the near side
  double length;
  Column near, far;
  float face_base, face_top;  // around all that can reflect
  float low, high;            // around the faces and the edges
  float ground;               // the lowest along it
  float permittivity;         // the greatest magnitude on the face, for estimates
  int back;                   // the portal that a reflection enters
  int first_edge, end_edge;   // in Scene::edge_lists
  int vertices[2];            // left and right
};

// A convex wedge. Angles about `direction` run from its face 0, through the air, to n·π.
struct Edge {
  Vec3 start, direction;
  Vec3 face, normal;  // along face 0 away from the edge, and out of it
  Vec3 outward;       // halves the open angle
  double length, n;
  double half_width;         // of a thin wall that counts as one knife edge
  float cos_open, sin_open;  // of n·π
  int material;
};

// Per quadrant of directions, the greatest height within each of some rings around a wall.
struct Sky {
  float top[kSkyRings];
};

struct Foliage {
  const float* heights;  // base and top, row by row
  Vec2 origin;
  double cell, top;
  int rows, columns;
};

struct Scene {
  const Portal* portals;
  const int* triangle_columns;
  const Column* columns;
  const Span* spans;
  const Wall* walls;
  const Edge* edges;
  const int* edge_lists;
  const int* vertex_edges;  // where each vertex's upright edges start in edge_lists
  const Sky* skies;         // four for each wall
  float ring_starts[kSkyRings];
  Vec2 seed;  // a point in triangle 0
  double lowest_roof;
  int wall_count, edge_count, triangle_count;
  int flat_materials;  // those from this index on belong to pitched roofs, whose tops mirror
                       // nothing
  Foliage foliage;
  Hills hills;
};

// A point, and the triangle beneath it.
struct Spot {
  Vec3 at;
  int triangle;
  float ground;  // beneath an antenna
};

QC_FN bool is_level(const Scene& scene) { return !scene.hills.heights; }

QC_FN Vec2 tangent_of(const Wall& wall) { return {-wall.normal.y, wall.normal.x}; }

QC_FN const Column& column_of(const Scene& scene, int triangle) {
  return scene.columns[scene.triangle_columns[triangle]];
}

// The lowest span that reaches into the heights from `low` to `high`, or kNone.
QC_FN int span_within(const Scene& scene, const Column& column, double low, double high) {
  for (int i = column.first_span; i < column.end_span; ++i) {
    if (low < scene.spans[i].top && high >= scene.spans[i].base) return i;
  }
  return kNone;
}

// The span that a point stands over, or kGround.
QC_FN int floor_beneath(const Scene& scene, const Spot& spot) {
  const Column& column = column_of(scene, spot.triangle);
  for (int i = column.end_span - 1; i >= column.first_span; --i) {
    if (scene.spans[i].top <= spot.at.z) return i;
  }
  return kGround;
}

// Where a source at height z seems to be after a bounce on a span, on kGround, or on kNone.
QC_FN double mirrored(const Scene& scene, double z, int bounce) {
  return bounce == kNone ? z : bounce == kGround ? -z : 2 * scene.spans[bounce].top - z;
}
