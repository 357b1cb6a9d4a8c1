// Which edges an antenna's images see. A diffracted path joins a sighting from each end.
#pragma once
#include "beams.h"

// An image of an antenna in the cylindrical coordinates of an edge that it may see.
struct Sighting {
  float along, away;
  float cos_angle, sin_angle;  // from face 0
  Range seen;                  // along the edge
  float strength;              // an estimate of the reflections' power factor
  float flux;                  // strength over the least squared distance
  int edge, node;
  int bounce;  // a span, kGround or kNone
  int reflections;
};

QC_FN void sight_angles(const Edge& edge, Vec3 image, Sighting& sighting) {
  const Vec3 offset = image - edge.start;
  const float x = dot(offset, edge.face), y = dot(offset, edge.normal);
  sighting.along = dot(offset, edge.direction);
  sighting.away = sqrtf(x * x + y * y) + 1e-9f;
  sighting.cos_angle = x / sighting.away, sighting.sin_angle = y / sighting.away;
}

// Whether a sighting is from the air around its edge, or from one of its faces.
QC_FN bool is_outside(const Edge& edge, const Sighting& s) {
  return s.sin_angle > -1e-6f || s.cos_angle * edge.sin_open - s.sin_angle * edge.cos_open > -1e-6f;
}

// Collects the sightings of one source.
struct Spotter {
  const Sweeper& sweeper;
  const Physics& physics;
  int max_reflections;  // before the edge; below 0 without diffraction
  Pile<Sighting> sightings;
  int node;

  QC_FN void add(const Node& from, int index, int bounce, Range seen) {
    const Scene& scene = sweeper.scene;
    const Edge& edge = scene.edges[index];
    const Vec3 image = at_height(from.image, mirrored(scene, sweeper.source.at.z, bounce));
    Sighting s;
    s.reflections = reflections_of(from, bounce);
    s.seen = overlap({seen.low - 1e-3f, seen.high + 1e-3f}, {0, float(edge.length)});
    if (s.reflections > max_reflections || is_empty(s.seen)) return;
    sight_angles(edge, image, s);
    if (!is_outside(edge, s)) return;
    const float beside = s.along - clamped(s.along, s.seen.low, s.seen.high);
    const float squared = s.away * s.away + beside * beside;
    s.strength = from.strength;
    if (bounce != kNone) {
      const int material = bounce == kGround ? physics.ground : scene.spans[bounce].material;
      const float permittivity = sqrtf(power(physics.permittivities[material]));
      float most = 0.03f;  // at Brewster's angle the other polarisation remains
      for (int end = 0; end < 2; ++end) {
        const Vec3 ray = edge.start + (end ? s.seen.high : s.seen.low) * edge.direction - image;
        const float c = fabs(ray.z) / (length(ray) + 1e-9);
        most = greater(most, rough_reflectance(permittivity, c, !physics.horizontal));
      }
      s.strength *= most;
    }
    s.flux = s.strength / squared;
    s.edge = index, s.node = node, s.bounce = bounce;
    sightings.push(s);
  }

  // The upright edges at a vertex that a beam passes, `offset` from the node's image.
  QC_FN void pass_vertex(const Node& from, const Slopes& slopes, int vertex, Vec2 offset) {
    const Scene& scene = sweeper.scene;
    const int first = scene.vertex_edges[vertex], end = scene.vertex_edges[vertex + 1];
    if (first == end || reflections_of(from, slopes.roof) > max_reflections) return;
    const float distance = length(offset) + 1e-9, z = source_height(sweeper, slopes.roof);
    Range bounced = slopes.bounced;
    if (may_bounce(sweeper, from, slopes)) {
      bounced = hull(bounced, landed(slopes.plain, z, 0, {1 / distance, 1 / distance}));
    }
    for (int i = first; i < end; ++i) {
      const int index = scene.edge_lists[i];
      const float base = scene.edges[index].start.z, top = base + scene.edges[index].length;
      for (int k = 0; k < 2; ++k) {
        const Range r = k ? bounced : slopes.plain;
        const float start = k ? -z : z;
        const Range heights = {start + r.low * distance, start + r.high * distance};
        if (is_empty(r) || heights.low > top || heights.high < base) continue;
        add(from, index, k ? kGround : slopes.roof, {heights.low - base, heights.high - base});
      }
    }
  }

  // The level edges along a wall that a node's rays reach.
  QC_FN void reach_wall(const Node& from, const Hit& hit) {
    const Scene& scene = sweeper.scene;
    const Wall& wall = scene.walls[hit.wall];
    if (reflections_of(from, hit.slopes.roof) > max_reflections) return;
    const double distance = dot(from.image - wall.start, wall.normal);
    const Nearness n = nearness(distance, hit.left, hit.right);
    for (int i = wall.first_edge; i < wall.end_edge; ++i) {
      const int index = scene.edge_lists[i];
      const Edge& edge = scene.edges[index];
      const Slopes slopes = slopes_between(sweeper, hit.slopes, edge.start.z, edge.start.z, n);
      if (is_empty(slopes)) continue;
      const double foot = dot(from.image - plan(edge.start), plan(edge.direction));
      const double scale = distance * dot(tangent_of(wall), plan(edge.direction));
      const float a = foot + scale * hit.left, b = foot + scale * hit.right;
      // A knife edge lies behind its wall's face, so a slanted ray meets it further along.
      const float slack = edge.half_width * (1 + greater(fabs(hit.left), fabs(hit.right)));
      const Range seen = {lesser(a, b) - slack, greater(a, b) + slack};
      if (!is_empty(slopes.plain)) add(from, index, slopes.roof, seen);
      if (!is_empty(slopes.bounced)) add(from, index, kGround, seen);
    }
  }
};

QC_FN int reflections_beside_an_edge(const Physics& physics) {
  if (physics.max_diffractions < 1) return -1;
  return lesser(physics.max_reflections, physics.max_interactions - 1);
}
