// Which branches of a receiver's tree are worth growing, and how finely.
#pragma once
#include "link.h"

// The squared signal to expect from the edges in one radian of a node's view, but for a constant:
// they are lit as in free space, and an edge's wave falls with distance.
QC_FN float estimate_per_radian(const Link& link, const Node& node) {
  const Vec3 direct = link.transmitter.at - link.receiver.at;
  const float reach = node.reach + kNearestEdge;
  return node.strength * link.physics.wavelength / (reach * (dot(direct, direct) + reach * reach));
}

QC_FN float width_of(const Node& node) {
  const float left = node.left, right = node.right;
  return (right - left) / sqrtf((1 + left * left) * (1 + right * right));
}

// The power that estimates are held against. Where no edge is lit, they would never come true.
// A receiver far above the transmitter looks down into the streets through many narrow gaps, which
// the transmitter's own tree would follow were the two swapped. So it is held to much less.
// So is one in the shade, whose power is the sum of many weak branches.
QC_FN float reference_power(const Link& link) {
  const Vec3 direct = link.transmitter.at - link.receiver.at;
  const Spot &tx = link.transmitter, &rx = link.receiver;
  const float ratio = lesser(2.5 * (tx.at.z - tx.ground + 1) / (rx.at.z - rx.ground + 1), 1.0);
  const float shade = link.pruning.shade;
  const float lit =
      shade > 0 ? clamped(sqrtf(link.total * dot(direct, direct) / shade), 0.03f, 1.f) : 1;
  return lit * greater(ratio * ratio * ratio, 1e-3f) *
         greater(link.total, link.pruning.floor / (dot(direct, direct) + 1));
}

// The part of a node's window that looks almost straight at the transmitter. An edge there barely
// bends a ray, so it passes on far more than its estimate, however narrow the gap that shows it.
QC_FN Range focus_of(const Link& link, const Node& node, float share, float widest) {
  const Vec2 way = plan(link.transmitter.at) - node.image;
  const float ahead = dot(way, node.axis), squared = dot(way, way);
  if (ahead <= 0) return no_range();
  const float scale = link.physics.wavelength * float(1 / (8 * kPi * kPi));
  const float at_one_radian = node.strength * scale / ((node.reach + kNearestEdge) * squared);
  const float angle = lesser(sqrtf(at_one_radian / (share * float(link.total) + 1e-37f)), widest);
  const float middle = float(dot(way, right_of(node.axis))) / ahead;
  const float half = angle * (1 + lesser(middle * middle, 1.f));
  return overlap({middle - half, middle + half}, {float(node.left), float(node.right)});
}

// Whether a branch is worth growing. One that is so only for its focus may be narrowed to that.
QC_FN bool is_worthwhile(const Link& link, Node& node, float reference) {
  const Pruning& p = link.pruning;
  const float share = node.depth == 0         ? p.quadrant
                      : node.level == kRising ? p.rising_branch
                                              : p.branch;
  if (estimate_per_radian(link, node) * width_of(node) >= share * reference) return true;
  // A quadrant's edges are at any distance, and so get the widest cone that the horizon allows.
  const Range focus = node.depth == 0 ? focus_of(link, node, p.forward / 8, 1)
                                      : focus_of(link, node, p.focus, p.widest_focus);
  if (is_empty(focus) || p.focus_beam == 0) return !is_empty(focus);
  const Vec2 way = plan(link.transmitter.at) - node.image;
  if (node.depth > 0 && node.strength < p.focus_beam * reference * dot(way, way)) return false;
  const float scale = 1 / float(node.right - node.left + 1e-30);
  const float low = scale * float(focus.low - node.left),
              high = scale * float(focus.high - node.left);
  node.plain = part_of(node.plain, low, high), node.bounced = part_of(node.bounced, low, high);
  node.left = greater<double>(node.left, focus.low),
  node.right = lesser<double>(node.right, focus.high);
  return node.left < node.right;
}

// Sets how finely and how far a node's beams are followed.
QC_FN void limit_sweep(const Link& link, const Node& node, float reference, Sweeper& sweeper) {
  const Pruning& p = link.pruning;
  const float radians = reference / estimate_per_radian(link, node);
  const float per_step = radians / (node.reach + kNearestEdge);
  sweeper.thinning = {link.transmitter.at,
                      focus_of(link, node, p.focus, p.widest_focus),
                      lesser(p.sliver * radians, p.widest_sliver),
                      p.rising_sliver * per_step,
                      p.widest_sliver,
                      p.rising_branch * per_step,
                      0};
  if (p.horizon == 0) return;
  const Vec2 way = plan(link.transmitter.at) - node.image;
  const float ahead = dot(way, node.axis), nearness = 1 / greater(ahead, 1e-3f);
  sweeper.horizon = {p.horizon * per_step, float(1 / (8 * kPi * kPi)) / (p.forward * per_step),
                     float(dot(way, right_of(node.axis))) * nearness,
                     float(link.transmitter.at.z - link.receiver.at.z) * nearness, ahead};
}
