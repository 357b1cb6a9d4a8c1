// Paths over the upright edge that bounds one of the transmitter's beams, to a receiver just beside
// that beam's side. They are almost as strong as the beam, however narrow the gaps that they pass,
// so the receiver's own pruned tree would often lose them.
#pragma once
#include "single_edge.h"

// Offers the paths that follow a node's walls, and turn at a corner on the way.
QC_LONG_FN void offer_corner(Link& link, Node* images, int index, int corner, bool is_bounced) {
  const Scene& scene = link.scene;
  const int vertex = corner / kDepths, depth = corner % kDepths;
  if (scene.vertex_edges[vertex] == scene.vertex_edges[vertex + 1]) return;
  int last = 0;
  images[0].image = plan(link.receiver.at), images[0].wall = kNone;
  for (; link.tree.nodes[index].depth > depth; index = link.tree.nodes[index].parent) {
    const Node& node = link.tree.nodes[index];
    const Wall& wall = scene.walls[node.wall];
    // At the end of a wall, the edge takes the place of the reflection.
    if (node.depth == depth + 1 && (wall.vertices[0] == vertex || wall.vertices[1] == vertex))
      continue;
    const double distance = dot(images[last].image - wall.start, wall.normal);
    if (distance <= 0) return;
    images[last + 1].image = images[last].image - 2 * distance * wall.normal;
    images[last + 1].wall = node.wall, images[last + 1].parent = last;
    ++last;
  }
  if (depth + last + is_bounced > reflections_beside_an_edge(link.physics)) return;
  MirroredRoute route;
  for (int i = scene.vertex_edges[vertex]; i < scene.vertex_edges[vertex + 1]; ++i) {
    const int edge = scene.edge_lists[i];
    offer_diffracted(link, images, edge, {index, kNone}, {last, is_bounced ? kGround : kNone},
                     route);
    if (is_bounced) offer_diffracted(link, images, edge, {index, kGround}, {last, kNone}, route);
  }
}

// `images` is room for the receiver's own, one for each reflection and itself.
QC_FN void find_penumbra(Link& link, Node* images) {
  const Vec3 at = link.receiver.at;
  const float z = link.transmitter.at.z, scale = link.physics.wavelength / (4 * kPi * kPi);
  const int* range = link.tree.triangle_visits + link.receiver.triangle;
  for (int i = range[0]; i < range[1]; ++i) {
    const Visit& visit = link.tree.visits[i];
    const Node& node = link.tree.nodes[visit.node];
    const Vec2 offset = plan(at) - node.image;
    const float ahead = dot(offset, node.axis), nearness = 1 / ahead;
    if (ahead <= 0) continue;
    const float u = dot(offset, right_of(node.axis)) * nearness, bounced = (at.z + z) * nearness;
    const float whole = node.strength * nearness * nearness,
                least = link.pruning.penumbra * link.total;
    if (whole < 4 * least) continue;
    for (int side = 0; side < 2; ++side) {
      const int corner = side ? visit.corners.right : visit.corners.left;
      const float miss = u - (side ? visit.window.high : visit.window.low);
      if (corner == kNone || whole * scale < least * miss * miss * ahead) continue;
      if (holds(visit.plain, (at.z - z) * nearness))
        offer_corner(link, images, visit.node, corner, false);
      if (is_level(link.scene) && (holds(visit.bounced, bounced) || holds(visit.plain, -bounced))) {
        offer_corner(link, images, visit.node, corner, true);
      }
    }
  }
}
