// Reflected paths: the transmitter's beams that cover the receiver.
#pragma once
#include "roofs.h"

QC_LONG_FN bool offer_reflected(Link& link, int node, int bounce, Route& route) {
  start_route(route, link.receiver.at);
  return unfold(link.scene, link.physics, link.tree.nodes, node, bounce, link.transmitter.at,
                route) &&
         offer(link, route);
}

// A node's path with no bounce, and those with one on a roof beneath it.
QC_LONG_FN bool offer_plain(Link& link, int node) {
  MirroredRoute route, bounced;
  if (!offer_reflected(link, node, kNone, route)) return false;
  if (link.tree.nodes[node].depth < most_reflections(link.physics)) {
    find_roofs(link.scene, link.receiver, route, 0, route.count - 1,
               [&](int roof) { offer_reflected(link, node, roof, bounced); });
  }
  return true;
}

// Returns whether there is a line of sight.
QC_FN bool find_reflected(Link& link) {
  const Vec3 at = link.receiver.at;
  const double z = link.transmitter.at.z;
  const int most = most_reflections(link.physics);
  MirroredRoute route;
  // Node 0 is the transmitter itself, whatever its window.
  const bool line_of_sight = offer_plain(link, 0);
  if (most > 0) offer_reflected(link, 0, kGround, route);
  const int* range = link.tree.triangle_visits + link.receiver.triangle;
  for (int i = range[0]; i < range[1]; ++i) {
    const Visit& visit = link.tree.visits[i];
    const Node& node = link.tree.nodes[visit.node];
    const Vec2 offset = plan(at) - node.image;
    const double ahead = dot(offset, node.axis), nearness = 1 / ahead;
    if (ahead <= 0 || !holds(visit.window, dot(offset, right_of(node.axis)) * nearness)) continue;
    if (node.strength * nearness * nearness < link.pruning.reflected * link.total) continue;
    if (holds(visit.plain, (at.z - z) * nearness)) offer_plain(link, visit.node);
    // A beam learns of a bounce only at the next wall, so one on this ground is still to come.
    const float bounced = (at.z + z) * nearness;
    if (node.depth < most && is_level(link.scene) &&
        (holds(visit.bounced, bounced) || holds(visit.plain, -bounced))) {
      offer_reflected(link, visit.node, kGround, route);
    }
  }
  return line_of_sight;
}
