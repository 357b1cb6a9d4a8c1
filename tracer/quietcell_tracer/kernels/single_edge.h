// Paths with one diffraction, and any reflections before and after it.
#pragma once
#include "roofs.h"

// Roughly the squared signal over an edge, from the poles of UTD at the three shadow boundaries.
QC_FN float rough_power(const Physics& physics, const Edge& edge, const EdgeView& a,
                        const EdgeView& b) {
  const float cc = a.cos_angle * b.cos_angle, ss = a.sin_angle * b.sin_angle;
  const float sin_sum = a.sin_angle * b.cos_angle + a.cos_angle * b.sin_angle;
  const float cos_twice = 2 * edge.cos_open * edge.cos_open - 1;
  const float cos_far = cos_twice * (cc - ss) + 2 * edge.cos_open * edge.sin_open * sin_sum;
  const float poles =
      2 / (1.00001f + cc + ss) + 0.5f / (1.00001f + cc - ss) + 0.5f / (1.00001f + cos_far);
  const float away = a.away + b.away, along = a.along - b.along;
  const float whole = sqrtf(away * away + along * along);
  const float deep = poles * float(physics.wavelength / (16 * kPi * kPi)) / (a.away * b.away);
  return a.strength * b.strength * lesser(deep, 0.5f / whole) / whole;
}

// One side of a diffracted path: from an antenna, along a node's walls and over a level bounce.
struct Arm {
  int node, bounce;
};

QC_LONG_FN bool offer_diffracted(Link& link, const Node* nodes, int index, Arm in, Arm out,
                                 Route& route) {
  const Scene& scene = link.scene;
  const Edge& edge = scene.edges[index];
  const Vec3 source = link.transmitter.at, target = link.receiver.at;
  const double along = keller_point(
      edge, at_height(link.tree.nodes[in.node].image, mirrored(scene, source.z, in.bounce)),
      at_height(nodes[out.node].image, mirrored(scene, target.z, out.bounce)));
  if (!lies_on(edge, along)) return false;
  route.count = 0;
  add_turn(route, point_on(edge, along), 'D', index, 0);
  if (!unfold(scene, link.physics, nodes, out.node, out.bounce, target, route)) return false;
  reverse_route(route);
  return unfold(scene, link.physics, link.tree.nodes, in.node, in.bounce, source, route) &&
         offer(link, route);
}

// Offers the paths that differ from an accepted one by a bounce on a roof.
QC_FN void offer_roof_bounces(Link& link, const Node* nodes, const EdgeView& in,
                              const EdgeView& out, const Route& route) {
  const Arm a = {in.node, in.bounce}, b = {out.node, out.bounce};
  MirroredRoute other;
  if (in.bounce == kNone) {
    find_roofs(link.scene, link.transmitter, route, route.count - 1, out.reflections + 1,
               [&](int roof) { offer_diffracted(link, nodes, in.edge, {a.node, roof}, b, other); });
  }
  if (out.bounce == kNone) {
    find_roofs(link.scene, link.receiver, route, 0, out.reflections + 1,
               [&](int roof) { offer_diffracted(link, nodes, in.edge, a, {b.node, roof}, other); });
  }
}

// Joins one of the receiver's views with the transmitter's of the same edge, brightest first.
// `accepted(edge)` is told of a path with no reflection.
template <typename Listener>
QC_FN void find_diffracted(Link& link, const Node* nodes, const EdgeView& out, Listener accepted) {
  const Edge& edge = link.scene.edges[out.edge];
  const int reflections_left = reflections_beside_an_edge(link.physics) - out.reflections;
  const float least_flux = link.pruning.pair * link.total * out.away / out.strength;
  const int* range = link.tree.edge_views + out.edge;
  for (int i = range[0]; i < range[1]; ++i) {
    const EdgeView& in = link.tree.views[i];
    if (in.flux < least_flux) break;
    const float along = in.along * out.away + out.along * in.away, scale = in.away + out.away;
    const bool is_seen = (along >= scale * greater(in.seen.low, out.seen.low)) &
                         (along <= scale * lesser(in.seen.high, out.seen.high));
    if (!(is_seen & (in.reflections <= reflections_left))) continue;
    const float power = rough_power(link.physics, edge, in, out);
    if (power < link.pruning.path * link.total) continue;
    MirroredRoute route;
    if (!offer_diffracted(link, nodes, in.edge, {in.node, in.bounce}, {out.node, out.bounce},
                          route)) {
      continue;
    }
    if (in.reflections + out.reflections == 0) accepted(in.edge);
    if (in.reflections < reflections_left &&
        power >= kBounceMargin * link.pruning.path * link.total) {
      offer_roof_bounces(link, nodes, in, out, route);
    }
  }
}
