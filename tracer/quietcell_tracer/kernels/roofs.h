// Bounces on roofs. Beams do not follow them: they are looked for beneath the paths already found.
#pragma once
#include "link.h"

// Calls `found(span)` for each roof that would mirror a route's arm from the antenna at its turn
// `first` to its turn `last`, in either order.
template <typename Listener>
QC_FN void find_roofs(const Scene& scene, const Spot& antenna, const Route& route, int first,
                      int last, Listener found) {
  const double z0 = route.turns[first].at.z, z1 = route.turns[last].at.z;
  if (lesser(z0, z1) <= scene.lowest_roof) return;
  const int step = first < last ? 1 : -1;
  double whole = 0, entered = 0, done = 0;
  for (int i = first; i != last; i += step) {
    whole += length(plan(route.turns[i + step].at - route.turns[i].at));
  }
  const auto leave = [&](const Column& column, double left) {
    for (int span = column.first_span; span < column.end_span; ++span) {
      const double top = scene.spans[span].top;
      if (top >= lesser(z0, z1)) break;
      const double at = whole * (z0 - top) / (z0 + z1 - 2 * top);
      if (at >= entered && at <= left && scene.spans[span].material < scene.flat_materials)
        found(span);
    }
    entered = left;
  };
  int triangle = antenna.triangle;
  Vec2 from = plan(antenna.at);
  for (int i = first; i != last; i += step) {
    const Turn& turn = route.turns[i + step];
    const Vec2 to =
        plan(turn.letter == 'W' ? turn.at + kClearance * normal_at(scene, turn) : turn.at);
    const double leg = length(to - from);
    triangle = walk(scene, triangle, from, to, [&](const Wall& wall, double share) {
      leave(wall.near, done + share * leg);
      return true;
    });
    from = to, done += leg;
  }
  leave(column_of(scene, triangle), whole);
}
