// The transmitter's tree of images: grown once for a mast, and shared by all receivers.
#pragma once
#include "pruning.h"
#include "edge_views.h"

constexpr int kSectors = 128;
constexpr int kIndexBits = 28;
constexpr int kFluxBits = 12;

// A beam of a node within one triangle that holds receivers.
struct Visit {
  Range window;
  Range plain, bounced;  // slopes
  Corners corners;
  int node, triangle;
};

// Scratch memory for sweeps: this much for each worker.
struct SweepMemory {
  Beam* beams;
  Hit* hits;
  int* last_hits;
  int beam_capacity;
  int hit_capacity;  // a power of two
};

QC_FN Sweeper make_sweeper(const Scene& scene, const SweepMemory& m, i64 worker, Spot source,
                           int max_reflections, const Pruning& pruning) {
  return {scene,
          source,
          max_reflections,
          pruning.path == 0,
          {},
          {},
          {m.beams + worker * m.beam_capacity, m.beam_capacity, 0, false},
          {m.hits + worker * m.hit_capacity, m.hit_capacity, 0, false},
          m.last_hits + worker * m.hit_capacity};
}

// Where receivers are. It decides which visits are kept, and nothing else about the tree.
struct ReceiverRegion {
  const u8* triangles;
  Vec2 centre;
  double radius, top;
};

// Each sector fills a row of these.
struct TreeRows {
  Node* nodes;
  EdgeView* views;
  Visit* visits;
  int node_capacity, view_capacity, visit_capacity;
};

struct GrowArguments {
  Scene scene;
  Physics physics;
  Pruning pruning;
  const Spot* source;
  ReceiverRegion region;
  SweepMemory memory;
  TreeRows rows;
  int* counts;    // nodes, views and visits of each sector
  u8* overflows;  // of each sector's nodes, views, visits, beams and hits
};

struct TransmitterWatcher {
  ViewCollector& collector;
  const ReceiverRegion& region;
  Pile<Visit> visits;

  QC_FN bool faces_region(const Node& node, double left, double right) const {
    const Vec2 offset = region.centre - node.image;
    const double x = dot(offset, right_of(node.axis)), y = dot(offset, node.axis);
    return y > -region.radius && left * y - x < region.radius * sqrt(1 + left * left) &&
           x - right * y < region.radius * sqrt(1 + right * right);
  }

  // Whether a beam is ever low enough for the region, between so many steps from its image.
  QC_FN bool comes_low(const Beam& beam, float nearest, float farthest) const {
    const float z = collector.sweeper.source.at.z, top = region.top + 1e-2;
    const float plain = least(beam.plain.low), bounced = least(beam.bounced.low);
    return (!is_empty(beam.plain) && z + plain * (plain < 0 ? farthest : nearest) <= top) ||
           (!is_empty(beam.bounced) && bounced * nearest - z <= top);
  }

  QC_FN bool follows_into_sky(const Node& node, const Beam& beam) const {
    const float ahead = dot(region.centre - node.image, node.axis);
    return comes_low(beam, greater(ahead - region.radius, 0.0), ahead + region.radius) &&
           faces_region(node, beam.left, beam.right);
  }

  QC_FN void enter(const Node& node, const Beam& beam, int triangle) {
    if (!region.triangles[triangle]) return;
    Range steps = no_range();
    for (int k = 0; k < 3; ++k) {
      const float y =
          dot(collector.sweeper.scene.portals[3 * triangle + k].apex - node.image, node.axis);
      steps = hull(steps, {y, y});
    }
    if (!comes_low(beam, greater(steps.low, 0.f), steps.high)) return;
    visits.push({{float(beam.left) - beam.spacing, float(beam.right) + beam.spacing},
                 range_of(beam.plain),
                 range_of(beam.bounced),
                 beam.corners,
                 collector.node,
                 triangle});
  }

  QC_FN void pass_vertex(const Node& node, const Beam& beam, int vertex, float steps) {
    collector.pass_vertex(node, beam, vertex, steps);
  }
};

// Beams see the ground only at walls. This spares the tree what a hill hides from the source.
QC_FN bool is_behind_hills(const Sweeper& s, const Node& root, const Hit& hit) {
  if (is_level(s.scene)) return false;
  const Facing f = facing(root, s.scene.walls[hit.wall]);
  for (int k = 0; k < 3; ++k) {
    const double u = hit.left + 0.5 * k * (hit.right - hit.left);
    const Vec2 at = root.image + 1.0 / nearness(f, u, u).left * direction_of(root, u);
    if (clears_hills(s.scene.hills, s.source.at, at_height(at, hit.plain.high))) return false;
  }
  return true;
}

QC_FN void grow_tree(const GrowArguments& a, int sector, int worker) {
  const Physics& physics = a.physics;
  const TreeRows& rows = a.rows;
  const i64 row = sector;
  Sweeper sweeper =
      make_sweeper(a.scene, a.memory, worker, *a.source, most_reflections(physics), a.pruning);
  ViewCollector collector = {sweeper,
                             physics,
                             reflections_beside_an_edge(physics),
                             {rows.views + row * rows.view_capacity, rows.view_capacity, 0, false},
                             0,
                             nullptr,
                             0,
                             true};
  TransmitterWatcher watcher = {
      collector,
      a.region,
      {rows.visits + row * rows.visit_capacity, rows.visit_capacity, 0, false}};
  Pile<Node> nodes = {rows.nodes + row * rows.node_capacity, rows.node_capacity, 0, false};
  nodes.push(root_node(*a.source, sector, kSectors));
  for (; collector.node < nodes.count; ++collector.node) {
    const Node node = nodes.items[collector.node];
    sweeper.thinning.start = lesser(a.pruning.beam_sliver / (node.strength + 1e-20f), 0.05f);
    sweep(sweeper, node, watcher);
    for (int i = 0; i < sweeper.hits.count; ++i) {
      Hit& hit = sweeper.hits.items[i];
      collector.widen(node, hit);
      if (node.depth == 0 && is_behind_hills(sweeper, node, hit)) continue;
      collector.reach_wall(node, hit);
      Node child;
      if (!reflect_node(sweeper, node, collector.node, hit, child)) continue;
      if (child.strength * (child.right - child.left) < a.pruning.beam) continue;
      const bool is_last =
          child.depth == sweeper.max_reflections && child.depth > collector.max_reflections;
      if (!is_last || watcher.faces_region(child, child.left, child.right)) nodes.push(child);
    }
  }
  int* counts = a.counts + 3 * sector;
  counts[0] = nodes.count, counts[1] = collector.views.count, counts[2] = watcher.visits.count;
  u8* full = a.overflows + 5 * sector;
  full[0] = nodes.overflowed, full[1] = collector.views.overflowed;
  full[2] = watcher.visits.overflowed, full[3] = sweeper.stack.overflowed;
  full[4] = sweeper.hits.overflowed;
}

struct PackArguments {
  TreeRows rows;
  const int* counts;
  const int* starts;  // the running sums of the counts
  Node* nodes;
  EdgeView* views;
  Visit* visits;
  i64* view_keys;   // sort by edge, and then by falling flux
  i64* visit_keys;  // sort by triangle
  u8* is_direct;    // of each view
};

// Joins the sectors' rows, and makes keys whose low bits are the packed index.
QC_FN void pack_tree(const PackArguments& a, int sector, int) {
  const int *counts = a.counts + 3 * sector, *starts = a.starts + 3 * sector;
  const i64 row = sector;
  for (int i = 0; i < counts[0]; ++i) {
    Node node = a.rows.nodes[row * a.rows.node_capacity + i];
    if (node.parent != kNone) node.parent += starts[0];
    a.nodes[starts[0] + i] = node;
  }
  for (int i = 0, at = starts[1]; i < counts[1]; ++i, ++at) {
    EdgeView view = a.rows.views[row * a.rows.view_capacity + i];
    view.node += starts[0];
    int exponent;
    const float fraction = frexpf(clamped(view.flux, 1e-30f, 1e7f), &exponent);
    const int rank = (32 - exponent) * 16 + int((1 - fraction) * 31.99f);
    a.views[at] = view;
    a.view_keys[at] = ((i64(view.edge) << kFluxBits | rank) << kIndexBits) | at;
    a.is_direct[at] = view.reflections == 0;
  }
  for (int i = 0, at = starts[2]; i < counts[2]; ++i, ++at) {
    Visit visit = a.rows.visits[row * a.rows.visit_capacity + i];
    visit.node += starts[0];
    a.visits[at] = visit;
    a.visit_keys[at] = i64(visit.triangle) << kIndexBits | at;
  }
}

// The stretches of edge that the transmitter sees directly: a row of `count` for each of the
// edge's start and direction, the transmitter's distance along and from it, and the two ends.
constexpr int kStretchRows = 10;
struct Stretches {
  float* rows;
  int* edges;
  int count;
};

struct StretchArguments {
  Scene scene;
  const EdgeView* direct;
  Stretches stretches;
};

QC_FN void list_stretches(const StretchArguments& a, int item, int) {
  const EdgeView& s = a.direct[item];
  const Vec3 p = a.scene.edges[s.edge].start, d = a.scene.edges[s.edge].direction;
  const double values[] = {p.x, p.y, p.z, d.x, d.y, d.z, s.along, s.away, s.seen.low, s.seen.high};
  for (int k = 0; k < kStretchRows; ++k)
    a.stretches.rows[i64(k) * a.stretches.count + item] = values[k];
  a.stretches.edges[item] = s.edge;
}

struct BrightnessArguments {
  const EdgeView* views;
  const int* edge_views;
  float* brightness;
};

QC_FN void rate_edges(const BrightnessArguments& a, int edge, int) {
  const int* range = a.edge_views + edge;
  a.brightness[edge] = range[0] < range[1] ? a.views[range[0]].flux : 0;
}

// The packed and sorted tree.
struct Transmitter {
  const Spot* source;
  const Node* nodes;
  const EdgeView* views;
  const int* edge_views;    // where each edge's start
  const float* brightness;  // each edge's greatest flux
  const Visit* visits;
  const int* triangle_visits;  // where each triangle's start
  Stretches stretches;
};
