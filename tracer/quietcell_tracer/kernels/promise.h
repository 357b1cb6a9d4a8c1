// Which branches of a receiver's tree are worth growing, and how finely.
#pragma once
#include "link.h"

// The squared signal to expect from the edges in one radian of a node's view, but for a constant:
// they are lit as in free space, and an edge's wave falls with distance.
QC_FN float promise_per_radian(const Link& link, const Node& node) {
  const Vec3 direct = link.transmitter.at - link.receiver.at;
  const float reach = node.reach + kNearestEdge;
  return node.strength * link.physics.wavelength / (reach * (dot(direct, direct) + reach * reach));
}

QC_FN float width_of(const Node& node) {
  const float left = node.left, right = node.right;
  return (right - left) / sqrtf((1 + left * left) * (1 + right * right));
}

// The power that promises are held against. Where no edge is lit, they would never come true.
// A receiver far above the transmitter looks down into the streets through many narrow gaps, which
// the transmitter's own tree would follow were the two swapped. So it is held to much less.
QC_FN float yardstick(const Link& link) {
  const Vec3 direct = link.transmitter.at - link.receiver.at;
  const float ratio = lesser(2.5 * (link.transmitter.at.z + 1) / (link.receiver.at.z + 1), 1.0);
  return greater(ratio * ratio * ratio, 1e-3f) *
         greater(link.total, link.pruning.floor / (dot(direct, direct) + 1));
}

// The part of a node's window that looks almost straight at the transmitter. An edge there barely
// bends a ray, so it passes on far more than its promise, however narrow the gap that shows it.
QC_FN Range focus_of(const Link& link, const Node& node) {
  const Vec2 way = plan(link.transmitter.at) - node.image;
  const float ahead = dot(way, node.axis), squared = dot(way, way);
  if (ahead <= 0) return no_range();
  const float scale = link.physics.wavelength * float(1 / (8 * kPi * kPi));
  const float at_one_radian = node.strength * scale / ((node.reach + kNearestEdge) * squared);
  const float angle =
      lesser(sqrtf(at_one_radian / (link.pruning.focus * float(link.total) + 1e-37f)),
             link.pruning.widest_focus);
  const float middle = float(dot(way, right_of(node.axis))) / ahead;
  const float half = angle * (1 + lesser(middle * middle, 1.f));
  return overlap({middle - half, middle + half}, {float(node.left), float(node.right)});
}

QC_FN bool is_worthwhile(const Link& link, const Node& node) {
  const float share = node.level == kRising ? link.pruning.rising_branch : link.pruning.branch;
  return node.depth == 0 ||
         promise_per_radian(link, node) * width_of(node) >= share * yardstick(link) ||
         !is_empty(focus_of(link, node));
}

QC_FN Thinning thinning_for(const Link& link, const Node& node) {
  const Pruning& p = link.pruning;
  const float radians = yardstick(link) / promise_per_radian(link, node);
  const float per_step = radians / (node.reach + kNearestEdge);
  return {
      link.transmitter.at,        focus_of(link, node), lesser(p.sliver * radians, p.widest_sliver),
      p.rising_sliver * per_step, p.widest_sliver,      p.rising_branch * per_step};
}
