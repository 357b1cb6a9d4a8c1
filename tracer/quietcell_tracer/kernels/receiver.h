// All paths to one receiver. Nothing here depends on which other receivers there are.
#pragma once
#include "over_roof.h"
#include "penumbra.h"
#include "branches.h"
#include "scattering.h"
#include "specular.h"

constexpr int kQuadrants = 4;

// Scratch memory: this much for each worker.
struct LinkMemory {
  Node* nodes;
  EdgeView* views;
  Arrival* arrivals;
  u64* keys;
  RankedEdge* ranking;
  Turn* over_roof;
  int node_capacity, view_capacity, rank_capacity;
  int arrival_capacity;  // a power of two
};

struct ReceiveArguments {
  Scene scene;
  Physics physics;
  Antenna antenna;
  Pruning pruning;
  Transmitter tree;
  SweepMemory sweep_memory;
  LinkMemory memory;
  const Spot* receivers;
  const double* floors;  // a squared signal that each receiver has in any case
  double* totals;        // the squared signal and field of each receiver
  u8* line_of_sight;
  int* path_counts;
  u8* overflows;             // of each receiver's nodes, views, arrivals, beams and hits
  PathRecord* records;       // or null
  const int* record_starts;  // the running sum of an earlier launch's path counts
  int keeps_arrivals;        // the memory then has a row of them for each receiver, not each worker
};

struct ReceiverWatcher {
  ViewCollector& collector;

  QC_FN bool follows_into_sky(const Node&, const Beam&) const { return false; }
  QC_FN void enter(const Node&, const Beam&, int) {}
  QC_FN void pass_vertex(const Node& node, const Beam& beam, int vertex, float steps) {
    collector.pass_vertex(node, beam, vertex, steps);
  }
};

// Grows the receiver's tree of images, nearest first, and joins what it sees with the
// transmitter's. The views of the receiver itself stay in the collector.
QC_FN void explore(Link& link, Sweeper& sweeper, ViewCollector& collector, Pile<Node>& nodes,
                   OverRoof& over_roof) {
  const Physics& physics = link.physics;
  const bool scatters = physics.scattering > 0 && most_reflections(physics) > 0;
  if (collector.max_reflections < 0 && !scatters) return;
  ReceiverWatcher watcher = {collector};
  for (int i = 0; i < kQuadrants; ++i) nodes.push(root_node(link.receiver, i, kQuadrants));
  for (; collector.node < nodes.count && !nodes.overflowed; ++collector.node) {
    Node node = nodes.items[collector.node];
    const float reference = reference_power(link);
    if (!is_worthwhile(link, node, reference)) continue;
    const int first = collector.views.count;
    limit_sweep(link, node, reference, sweeper);
    collector.least_product = link.pruning.pair * link.total;
    collector.keeps_direct = link.pruning.horizon == 0 || may_rank_edges(link);
    sweep(sweeper, node, watcher);
    for (int i = 0; i < sweeper.hits.count; ++i) {
      Hit& hit = sweeper.hits.items[i];
      if (scatters && node.depth == 0) find_scattered(link, node, hit);
      collector.widen(node, hit);
      collector.reach_wall(node, hit);
      Node child;
      if (reflect_node(sweeper, node, collector.node, hit, child) &&
          is_worthwhile(link, child, reference_power(link))) {
        nodes.push(child);
      }
    }
    for (int i = first; i < collector.views.count; ++i) {
      find_diffracted(link, nodes.items, collector.views.items[i],
                      [&](int edge) { note_twin(link, over_roof, edge, kNone); });
    }
    if (node.depth > 0) collector.views.count = first;
  }
}

QC_FN void receive(const ReceiveArguments& a, int item, int worker) {
  const Scene& scene = a.scene;
  const Physics& physics = a.physics;
  const LinkMemory& m = a.memory;
  u8* full = a.overflows + 5 * i64(item);
  if (!(full[0] | full[1] | full[2] | full[3] | full[4])) return;  // done in an earlier attempt
  const i64 row = worker;
  Link link = {scene,
               physics,
               a.antenna,
               a.pruning,
               a.tree,
               *a.tree.source,
               a.receivers[item],
               {m.arrivals + (a.keeps_arrivals ? item : row) * m.arrival_capacity,
                m.arrival_capacity, 0, false},
               m.keys + row * 4 * m.arrival_capacity,
               0,
               a.records ? a.records + a.record_starts[item] : nullptr,
               a.floors[item]};
  const int most = reflections_beside_an_edge(physics);
  Sweeper sweeper = make_sweeper(scene, a.sweep_memory, worker, link.receiver, most, a.pruning);
  ViewCollector collector = {sweeper, physics,
                             most,    {m.views + row * m.view_capacity, m.view_capacity, 0, false},
                             0,       a.tree.brightness,
                             0,       true};
  Pile<Node> nodes = {m.nodes + row * m.node_capacity, m.node_capacity, 0, false};
  bool line_of_sight = false;

  if (!is_indoors(scene, link.receiver) && !is_indoors(scene, link.transmitter)) {
    for (int i = 0; i < 4 * m.arrival_capacity; ++i) link.keys[i] = 0;
    line_of_sight = find_reflected(link);

    const bool takes_two = diffractions_allowed(physics) >= 2;
    const bool goes_over = takes_two || (diffractions_allowed(physics) == 1 && !is_level(scene));
    const bool is_open = !is_covered(scene, link.receiver) && !is_covered(scene, link.transmitter);
    OverRoof over_roof = {};
    over_roof.route.turns = m.over_roof + row * 2 * kMaxTurns;
    if (goes_over && is_open && !line_of_sight) propose_over_roof(link, over_roof);
    if (most >= 0) find_penumbra(link, nodes.items);
    explore(link, sweeper, collector, nodes, over_roof);
    if (takes_two) {
      find_double_edges(link, collector.views.items, collector.views.count,
                        m.ranking + row * 2 * m.rank_capacity, m.rank_capacity, over_roof.route,
                        [&](int first, int second) { note_twin(link, over_roof, first, second); });
      // The way out from under a cover is no shortest path, so it is only the last resort.
      if (!is_open && link.arrivals.count == 0) propose_over_roof(link, over_roof);
    }
    settle_over_roof(link, over_roof);
  }
  const Total total = combine(a.antenna, link.arrivals.items, link.arrivals.count);
  a.totals[2 * i64(item)] = total.signal, a.totals[2 * i64(item) + 1] = total.field;
  a.line_of_sight[item] = line_of_sight;
  a.path_counts[item] = link.arrivals.count;
  full[0] = nodes.overflowed, full[1] = collector.views.overflowed;
  full[2] = link.arrivals.overflowed, full[3] = sweeper.stack.overflowed;
  full[4] = sweeper.hits.overflowed;
}
