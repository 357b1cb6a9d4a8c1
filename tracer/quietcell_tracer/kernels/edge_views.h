// Which edges an antenna's images see. A diffracted path joins a view from each end.
#pragma once
#include "beams.h"

// An image of an antenna in the cylindrical coordinates of an edge that it may see.
struct EdgeView {
  float along, away;
  float cos_angle, sin_angle;  // from face 0
  Range seen;                  // along the edge
  float strength;              // an estimate of the reflections' power factor
  float flux;                  // strength over the least squared distance
  int edge, node;
  int bounce;  // kGround or kNone
  int reflections;
};

QC_FN void view_angles(const Edge& edge, Vec3 image, EdgeView& view) {
  const Vec3 offset = image - edge.start;
  const float x = dot(offset, edge.face), y = dot(offset, edge.normal);
  view.along = dot(offset, edge.direction);
  view.away = sqrtf(x * x + y * y) + 1e-9f;
  view.cos_angle = x / view.away, view.sin_angle = y / view.away;
}

// Whether a view is from the air around its edge, or from one of its faces.
QC_FN bool is_outside(const Edge& edge, const EdgeView& s) {
  return s.sin_angle > -1e-6f || s.cos_angle * edge.sin_open - s.sin_angle * edge.cos_open > -1e-6f;
}

// Collects the views of one source.
struct ViewCollector {
  const Sweeper& sweeper;
  const Physics& physics;
  int max_reflections;  // before the edge; below 0 without diffraction
  Pile<EdgeView> views;
  int node;
  // For a receiver's images: the transmitter's greatest flux on each edge, and the least product
  // of that flux and strength over distance that can matter. Null to keep all.
  const float* brightness;
  float least_product;
  bool keeps_direct;  // the source's own views, however dim: pairs of edges need them

  QC_FN bool is_too_dim(const Node& from, int edge, float distance) const {
    return brightness && (from.depth > 0 || !keeps_direct) &&
           brightness[edge] * from.strength <= least_product * distance;
  }

  QC_LONG_FN void add(const Node& from, int index, int bounce, Range seen) {
    const Scene& scene = sweeper.scene;
    const Edge& edge = scene.edges[index];
    const Vec3 image = at_height(from.image, mirrored(scene, sweeper.source.at.z, bounce));
    EdgeView s;
    s.reflections = from.depth + (bounce != kNone);
    s.seen = overlap({seen.low - 1e-3f, seen.high + 1e-3f}, {0, float(edge.length)});
    if (s.reflections > max_reflections || is_empty(s.seen)) return;
    view_angles(edge, image, s);
    if (!is_outside(edge, s)) return;
    const float beside = s.along - clamped(s.along, s.seen.low, s.seen.high);
    const float squared = s.away * s.away + beside * beside;
    s.strength = from.strength;
    if (bounce != kNone) {
      const float permittivity = sqrtf(power(physics.permittivities[physics.ground]));
      float most = 0.03f;  // at Brewster's angle the other polarisation remains
      for (int end = 0; end < 2; ++end) {
        const float t = end ? s.seen.high : s.seen.low;
        const float rise = edge.start.z + t * edge.direction.z - image.z;
        const float c = lesser(rise / sqrtf(s.away * s.away + (t - s.along) * (t - s.along)), 1.f);
        most = greater(most, rough_reflectance(permittivity, c, !physics.horizontal));
      }
      s.strength *= most;
    }
    s.flux = s.strength / squared;
    s.edge = index, s.node = node, s.bounce = bounce;
    views.push(s);
  }

  // The upright edges at a vertex, which rays reach at these heights.
  QC_FN void reach_vertex(const Node& from, int vertex, float distance, Range plain,
                          Range bounced) {
    const Scene& scene = sweeper.scene;
    for (int i = scene.vertex_edges[vertex]; i < scene.vertex_edges[vertex + 1]; ++i) {
      const int index = scene.edge_lists[i];
      if (is_too_dim(from, index, distance)) continue;
      const float base = scene.edges[index].start.z, top = base + scene.edges[index].length;
      for (int k = 0; k < 2; ++k) {
        const Range r = k ? bounced : plain;
        if (r.low > top || r.high < base) continue;
        add(from, index, k ? kGround : kNone, {r.low - base, r.high - base});
      }
    }
  }

  // A vertex on the left side of a beam, `steps` from the node's image.
  QC_FN void pass_vertex(const Node& from, const Beam& beam, int vertex, float steps) {
    const int* range = sweeper.scene.vertex_edges + vertex;
    if (range[0] == range[1] || from.depth > max_reflections) return;
    const float z = sweeper.source.at.z;
    const auto heights = [&](const Band& band, float start) {
      if (band.low.left > band.high.left) return no_range();
      return Range{start + band.low.left * steps, start + band.high.left * steps};
    };
    const Range plain = heights(beam.plain, z);
    Range bounced = heights(beam.bounced, -z);
    if (plain.low < 0 && is_level(sweeper.scene))
      bounced = hull(bounced, {greater(-plain.high, 0.f), -plain.low});
    reach_vertex(from, vertex, sweeper.horizon.nearness > 0 ? steps : from.reach, plain, bounced);
  }

  // Widens a hit over the beams beside it that were not followed, with the corners among them.
  QC_FN void widen(const Node& from, Hit& hit) {
    const double spacing = hit.spacing;
    if (spacing == 0) return;
    const Wall& wall = sweeper.scene.walls[hit.wall];
    for (int k = 0; k < 2; ++k) {
      const Vec2 end = wall.start + k * wall.length * tangent_of(wall) - from.image;
      const double sign = k ? 1 : -1, y = dot(end, from.axis);
      double& side = k ? hit.right : hit.left;
      const double corner = y > 0 ? sign * dot(end, right_of(from.axis)) / y : 1e300;
      const double reach = lesser(sign * side + spacing, k ? from.right : -from.left);
      if (corner < reach && corner > sign * side + 1e-9) {
        reach_vertex(from, wall.vertices[k], from.reach, hit.plain, hit.bounced);
      }
      side = sign * greater(sign * side, lesser(corner, reach));
    }
  }

  // The level edges along a wall that a node's rays reach.
  QC_FN void reach_wall(const Node& from, const Hit& hit) {
    const Scene& scene = sweeper.scene;
    const Wall& wall = scene.walls[hit.wall];
    if (from.depth > max_reflections) return;
    const Facing f = facing(from, wall);
    for (int i = wall.first_edge; i < wall.end_edge; ++i) {
      const int index = scene.edge_lists[i];
      const Edge& edge = scene.edges[index];
      const bool plain = holds(hit.plain, edge.start.z), bounced = holds(hit.bounced, edge.start.z);
      if (!(plain | bounced) || is_too_dim(from, index, f.distance)) continue;
      const Line n = nearness(f, hit.left, hit.right);
      const Vec2 way = plan(edge.direction);
      const float a = dot(direction_of(from, hit.left), way) / n.left;
      const float b = dot(direction_of(from, hit.right), way) / n.right;
      const float foot = dot(from.image - plan(edge.start), way);
      // A knife edge lies behind its wall's face, so a slanted ray meets it further along.
      const float slack = edge.half_width * (1 + greater(fabsf(a), fabsf(b)) / f.distance);
      const Range seen = {foot + lesser(a, b) - slack, foot + greater(a, b) + slack};
      if (plain) add(from, index, kNone, seen);
      if (bounced) add(from, index, kGround, seen);
    }
  }
};

QC_FN int most_reflections(const Physics& physics) {
  return lesser(physics.max_reflections, physics.max_interactions);
}

QC_FN int diffractions_allowed(const Physics& physics) {
  return lesser(physics.max_diffractions, physics.max_interactions);
}

QC_FN int reflections_beside_an_edge(const Physics& physics) {
  if (physics.max_diffractions < 1) return -1;
  if (!physics.mixed_paths) return lesser(0, physics.max_interactions - 1);
  return lesser(physics.max_reflections, physics.max_interactions - 1);
}
