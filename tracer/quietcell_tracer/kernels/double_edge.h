// Paths over two edges, one seen from each antenna.
#pragma once
#include "single_edge.h"

// Whether a point is in the air around an edge, or on one of its faces.
QC_FN bool is_outside(const Edge& edge, Vec3 point) {
  const Vec3 offset = point - edge.start;
  const double x = dot(offset, edge.face), y = dot(offset, edge.normal);
  const double slack = 1e-6 * (fabs(x) + fabs(y));
  return y > -slack || x * edge.sin_open - y * edge.cos_open > -slack || edge.n == 2;
}

// The shortest way from `from` over two edges to `to`, if it meets both within their lengths.
// For any point on the first, Keller's law gives the second; what remains is convex in one
// variable.
QC_FN bool solve_edge_pair(const Edge& first, const Edge& second, Vec3 from, Vec3 to,
                           Vec3* points) {
  double along = 0;
  const auto gradient = [&](double t) {
    points[0] = point_on(first, t);
    along = keller_point(second, points[0], to);
    points[1] = point_on(second, along);
    return dot(unit(points[0] - from) - unit(points[1] - points[0]), first.direction);
  };
  double low = 0, high = first.length;
  double at_low = gradient(low);
  const double first_along = along;
  if (at_low > 0) return false;
  double at_high = gradient(high);
  if (at_high <= 0) return false;
  // The second point moves one way only as the first does, unless the edges nearly cross.
  const double slack = 0.5 * first.length;
  if (greater(along, first_along) < -slack || lesser(along, first_along) > second.length + slack) {
    return false;
  }
  for (int i = 0, last_side = 0; i < 60; ++i) {  // the Illinois method
    const double t = (low * at_high - high * at_low) / (at_high - at_low), g = gradient(t);
    if (fabs(g) < 1e-9) return lies_on(second, along) && length(points[1] - points[0]) > 0.01;
    if (g < 0) {
      if (last_side < 0) at_high /= 2;
      low = t, at_low = g, last_side = -1;
    } else {
      if (last_side > 0) at_low /= 2;
      high = t, at_high = g, last_side = 1;
    }
  }
  return false;  // a kink, where the edges meet
}

QC_LONG_FN bool double_edge_route(const Link& link, int first, int second, Route& route) {
  const Edge &a = link.scene.edges[first], &b = link.scene.edges[second];
  const auto sees_some = [](const Edge& edge, const Edge& other) {
    return is_outside(edge, other.start) || is_outside(edge, point_on(other, other.length));
  };
  Vec3 points[2];
  if (first == second || !sees_some(a, b) || !sees_some(b, a) ||
      !solve_edge_pair(a, b, link.transmitter.at, link.receiver.at, points) ||
      !is_outside(a, points[1]) || !is_outside(b, points[0])) {
    return false;
  }
  start_route(route, link.receiver.at);
  add_turn(route, points[1], 'D', second, 0);
  add_turn(route, points[0], 'D', first, 0);
  add_turn(route, link.transmitter.at, 0, 0, 0);
  return true;
}

// An edge that one antenna sees, and the squared signal over it if nothing hid the other antenna.
struct RankedEdge {
  float estimate;
  int edge;
};

// The squared signal over a stretch of edge between two points, each given by its distance along
// and from the edge; `between` is the distance between them, squared.
QC_FN float estimate_over(float wavelength, float along, float away, float other_along,
                          float other_away, Range seen, float between) {
  const float scale = wavelength * float(1 / (8 * kPi * kPi));
  const float t =
      clamped((along * other_away + other_along * away) / (away + other_away), seen.low, seen.high);
  const float way = sqrtf(away * away + (along - t) * (along - t)) +
                    sqrtf(other_away * other_away + (other_along - t) * (other_along - t));
  return scale / (way * greater(0.5f * (way * way - between), 4 * scale * way));
}

// No edge passes on more than a quarter of the power in free space.
QC_FN bool may_rank_edges(const Link& link) {
  const Vec3 direct = link.transmitter.at - link.receiver.at;
  return link.pruning.double_edge * link.total * dot(direct, direct) < 0.3;
}

// Keeps the edges of the highest estimates, best first.
QC_FN void keep_edge(Pile<RankedEdge>& ranking, RankedEdge ranked) {
  if (ranking.count == ranking.capacity &&
      ranked.estimate <= ranking.items[ranking.count - 1].estimate)
    return;
  int at = 0;  // the same edge, seen through another gap, gives up its place
  while (at < ranking.count && ranking.items[at].edge != ranked.edge) ++at;
  if (at < ranking.count && ranking.items[at].estimate >= ranked.estimate) return;
  if (at == ranking.count) at = ranking.count < ranking.capacity ? ranking.count++ : at - 1;
  for (; at > 0 && ranking.items[at - 1].estimate < ranked.estimate; --at) {
    ranking.items[at] = ranking.items[at - 1];
  }
  ranking.items[at] = ranked;
}

QC_FN void rank_receiver_edges(const Link& link, const EdgeView* views, int count, float least,
                               Pile<RankedEdge>& ranking) {
  const Vec3 direct = link.transmitter.at - link.receiver.at;
  for (int i = 0; i < count; ++i) {
    const EdgeView& a = views[i];
    if (a.reflections > 0) continue;
    EdgeView b;
    view_angles(link.scene.edges[a.edge], link.transmitter.at, b);
    const float estimate = estimate_over(link.physics.wavelength, a.along, a.away, b.along, b.away,
                                         a.seen, dot(direct, direct));
    if (estimate >= least) keep_edge(ranking, {estimate, a.edge});
  }
}

// A mast sees thousands of edges, so these go in blocks that the compiler can vectorise.
QC_FN void rank_transmitter_edges(const Link& link, float least, Pile<RankedEdge>& ranking) {
  constexpr int kBlock = 64;
  const Stretches& stretches = link.tree.stretches;
  const Vec3 at = link.receiver.at, direct = link.transmitter.at - at;
  const float x = at.x, y = at.y, z = at.z, between = dot(direct, direct);
  const float wavelength = link.physics.wavelength;
  const i64 n = stretches.count;
  for (int first = 0; first < n; first += kBlock) {
    float estimates[kBlock];
    const int count = lesser<int>(kBlock, n - first);
    for (int i = 0; i < count; ++i) {
      const float* v = stretches.rows + first + i;
      const float dx = x - v[0], dy = y - v[n], dz = z - v[2 * n];
      const float along = dx * v[3 * n] + dy * v[4 * n] + dz * v[5 * n];
      const float away = sqrtf(fabsf(dx * dx + dy * dy + dz * dz - along * along)) + 1e-9f;
      estimates[i] =
          estimate_over(wavelength, v[6 * n], v[7 * n], along, away, {v[8 * n], v[9 * n]}, between);
    }
    for (int i = 0; i < count; ++i) {
      if (estimates[i] < least) continue;
      keep_edge(ranking, {estimates[i], stretches.edges[first + i]});
      if (ranking.count == ranking.capacity) least = ranking.items[ranking.count - 1].estimate;
    }
  }
}

// Roughly the squared signal of a route over two edges.
QC_LONG_FN double rough_double_power(const Link& link, const Route& route) {
  Vec3 ways[3];
  double legs[3];
  for (int i = 0; i < 3; ++i) {
    ways[i] = route.turns[i].at - route.turns[i + 1].at, legs[i] = length(ways[i]);
  }
  double power = 1 / (legs[0] * legs[1] * legs[2] * (legs[0] + legs[1] + legs[2]));
  for (int i = 0; i < 2; ++i) {
    const Edge& edge = link.scene.edges[route.turns[i + 1].index];
    EdgeView a, b;
    a.strength = b.strength = 1;
    view_angles(edge, route.turns[i].at, a), view_angles(edge, route.turns[i + 2].at, b);
    power *=
        rough_power(link.physics, edge, a, b) * legs[i] * legs[i + 1] * (legs[i] + legs[i + 1]);
  }
  return power;
}

// Calls `found(edge)` for the level edges close to the ray from an antenna's ranked edge to the
// other antenna. Such an edge, often the far rim of the same roof, barely bends that ray, and yet
// ranks low on its own.
template <typename Listener>
QC_FN void find_grazed(const Link& link, const Spot& antenna, RankedEdge ranked, Vec3 other,
                       Listener found) {
  const Scene& scene = link.scene;
  const double margin = ranked.estimate / (link.pruning.grazing * link.total + 1e-300);
  if (margin < 1 || ranked.edge == kNone) return;
  const Edge& edge = scene.edges[ranked.edge];
  const Vec3 from =
      point_on(edge, clamped(keller_point(edge, antenna.at, other), 1e-3, edge.length - 1e-3)) +
      1e-6 * edge.outward;
  const double most_detour = margin * link.physics.wavelength / (4 * kPi * kPi),
               whole = length(other - from);
  const int triangle = locate(scene, antenna.triangle, plan(antenna.at), plan(from));
  walk(scene, triangle, plan(from), plan(other), [&](const Wall& wall, double share) {
    const double z = from.z + share * (other.z - from.z);
    for (int i = wall.first_edge; i < wall.end_edge; ++i) {
      const double gap = scene.edges[scene.edge_lists[i]].start.z - z;
      if (gap * gap < 2 * most_detour * whole * share * (1 - share)) found(scene.edge_lists[i]);
    }
    return z > wall.far.floor - 5;  // a ray this deep in a building is no guide to any path
  });
}

// Tries pairs of edges in the order of their estimate, which is the same from either end.
// `accepted(first, second)` is told of each path found.
template <typename Listener>
QC_FN void find_double_edges(Link& link, const EdgeView* views, int count, RankedEdge* memory,
                             int capacity, const Route& over_roof, Listener accepted) {
  const double least = link.pruning.double_edge * link.total;
  Pile<RankedEdge> firsts = {memory, capacity, 0, false},
                   seconds = {memory + capacity, capacity, 0, false};
  if (may_rank_edges(link)) rank_receiver_edges(link, views, count, least, seconds);
  if (seconds.count > 0) rank_transmitter_edges(link, least, firsts);
  const auto try_pair = [&](int first, int second) {
    ShortRoute route;
    if (!double_edge_route(link, first, second, route)) return;
    if (rough_double_power(link, route) < link.pruning.path * link.total) return;
    if (offer(link, route)) accepted(first, second);
  };
  for (int i = 0; i < firsts.count; ++i) {
    for (int j = 0; j < seconds.count; ++j) {
      if ((i + 1) * (j + 1) > link.pruning.double_edge_pairs) break;
      try_pair(firsts.items[i].edge, seconds.items[j].edge);
    }
  }
  // Edges are ranked as if nothing were in the way, so the ends of the path over the roofs join in.
  const auto ranked_at = [&](const Pile<RankedEdge>& ranking, int i, int turn) {
    if (i >= 0) return ranking.items[i];
    return RankedEdge{float(link.total), over_roof.count > 2 ? over_roof.turns[turn].index : kNone};
  };
  for (int i = -1; i < lesser(firsts.count, link.pruning.grazing_ranks); ++i) {
    const RankedEdge ranked = ranked_at(firsts, i, over_roof.count - 2);
    find_grazed(link, link.transmitter, ranked, link.receiver.at,
                [&](int other) { try_pair(ranked.edge, other); });
  }
  for (int i = -1; i < lesser(seconds.count, link.pruning.grazing_ranks); ++i) {
    const RankedEdge ranked = ranked_at(seconds, i, 1);
    find_grazed(link, link.receiver, ranked, link.transmitter.at,
                [&](int other) { try_pair(other, ranked.edge); });
  }
}
