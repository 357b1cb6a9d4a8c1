// Reflected paths: the transmitter's beams that cover the receiver. None of these is pruned.
#pragma once
#include "link.h"

QC_FN void offer_reflected(Link& link, int node, int bounce) {
  Route route;
  start_route(route, link.receiver.at);
  if (unfold(link.scene, link.physics, link.tree.nodes, node, bounce, link.transmitter.at, route)) {
    offer(link, route);
  }
}

QC_FN void find_reflected(Link& link) {
  const Scene& scene = link.scene;
  const Vec3 at = link.receiver.at;
  const double z = link.transmitter.at.z;
  const int floor = floor_beneath(scene, link.receiver);
  const int most = lesser(link.physics.max_reflections, link.physics.max_interactions);
  const int* range = link.tree.triangle_visits + link.receiver.triangle;
  for (int i = range[0]; i < range[1]; ++i) {
    const Visit& visit = link.tree.visits[i];
    const Node& node = link.tree.nodes[visit.node];
    const Vec2 offset = plan(at) - node.image;
    const double ahead = dot(offset, node.axis);
    if (ahead <= 0 || !holds(visit.window, dot(offset, right_of(node.axis)) / ahead)) continue;
    const double nearness = 1 / length(offset);
    const Slopes& slopes = visit.slopes;
    if (holds(slopes.plain, (at.z - mirrored(scene, z, slopes.roof)) * nearness)) {
      offer_reflected(link, visit.node, slopes.roof);
    }
    if (slopes.roof != kNone || node.depth >= most) continue;
    if (holds(slopes.bounced, (at.z + z) * nearness)) offer_reflected(link, visit.node, kGround);
    // A beam learns of a bounce only at the next wall, so one on this floor is still to come.
    if (holds(slopes.plain, (mirrored(scene, at.z, floor) - z) * nearness)) {
      offer_reflected(link, visit.node, floor);
    }
  }
}
