// The path over the roofs, in the vertical plane through both antennas: a string pulled tight over
// the skyline, with the loss of Epstein and Peterson at each edge that it touches. The hills
// between two edges count as one more.
#pragma once
#include "double_edge.h"

// Edges closer than this are one: both rims of a thin wall.
constexpr double kThinWall = 0.3;

// The level edge along a wall at this height, or kNone.
QC_FN int edge_along(const Scene& scene, const Wall& wall, double z) {
  for (int i = wall.first_edge; i < wall.end_edge; ++i) {
    if (scene.edges[scene.edge_lists[i]].start.z == z) return scene.edge_lists[i];
  }
  return kNone;
}

QC_FN double detour(const Route& route, int i) {
  const Vec3 a = route.turns[i - 1].at, b = route.turns[i].at, c = route.turns[i + 1].at;
  return length(b - a) + length(c - b) - length(c - a);
}

QC_FN void remove_turn(Route& route, int i) {
  for (--route.count; i < route.count; ++i) route.turns[i] = route.turns[i + 1];
}

// Whether b lies above the line from a to c, for points in this order along a way.
QC_FN bool bends_down(Vec3 a, Vec3 b, Vec3 c, Vec2 way) {
  return (b.z - a.z) * dot(plan(c - a), way) > (c.z - a.z) * dot(plan(b - a), way);
}

// Lifts a string over the hills beneath it, from its turn `first` on. Returns the amplitude that
// the roundness of the worst one leaves.
QC_LONG_FN float lift_over_hills(const Link& link, int first, Route& route) {
  Turn* turns = route.turns;
  const Vec2 way = plan(turns[route.count - 1].at - turns[first].at);
  u32 crests = 0;  // a bit for each turn so far that is a hill's
  float losses_db[kMaxTurns], worst_db = 0;
  for (int i = first; i < route.count - 1;) {
    Crest crest;
    const bool is_full = route.count >= kMaxTurns - 1;
    if (!find_crest(link.scene.hills, turns[i].at, turns[i + 1].at, crest)) {
      ++i;
    } else if (i > first && (is_full || !bends_down(turns[i - 1].at, turns[i].at, crest.at, way))) {
      remove_turn(route, i--);  // the string leaves this roof, so the leg before it is new too
      if (crests >> i & 1) crests ^= 1u << i, remove_turn(route, i--);
    } else if (i + 2 < route.count &&
               (is_full || !bends_down(crest.at, turns[i + 1].at, turns[i + 2].at, way))) {
      remove_turn(route, i + 1);
    } else {
      losses_db[i + 1] = rounding_loss_db(link.scene.hills, link.physics.wavelength, turns[i].at,
                                          turns[i + 1].at, crest);
      for (int k = route.count++; k > i + 1; --k) turns[k] = turns[k - 1];
      turns[i + 1] = {crest.at, kNone, 'K', 0};
      crests |= 1u << (i + 1), i += 2;
    }
  }
  for (int i = 0; i < route.count; ++i) {
    if (crests >> i & 1) worst_db = greater(worst_db, losses_db[i]);
  }
  return powf(10, -worst_db / 20);
}

// Continues a route from `from` to `to` along the upper convex hull of the skyline between them.
QC_FN void pull_string(const Scene& scene, const Spot& from, Vec3 to, Route& route) {
  const int fixed = route.count;
  const Vec2 way = plan(to) - plan(from.at);
  const auto add = [&](Vec3 at, int edge) {
    for (; route.count > fixed; --route.count) {
      if (bends_down(route.turns[route.count - 2].at, route.turns[route.count - 1].at, at, way))
        break;
    }
    if (route.count == kMaxTurns - 1) {  // out of room: the slightest bend goes
      int slightest = fixed;
      for (int i = fixed; i < route.count - 1; ++i) {
        if (detour(route, i) < detour(route, slightest)) slightest = i;
      }
      remove_turn(route, slightest);
    }
    add_turn(route, at, 'K', edge, 0);
  };
  walk(scene, from.triangle, plan(from.at), plan(to), [&](const Wall& wall, double share) {
    const Column& higher = wall.far.top > wall.near.top ? wall.far : wall.near;
    const double z = scene.spans[higher.end_span - 1].top;
    const Vec2 at = plan(from.at) + share * way;
    if (z > from.at.z + share * (to.z - from.at.z) &&
        (is_level(scene) || z > ground_at(scene.hills, at))) {
      // A ridge's knife edge is listed only on the way into its screen.
      const bool leaves_ridge =
          &higher == &wall.near &&
          scene.spans[higher.end_span - 1].material == 2 * scene.flat_materials;
      add(at_height(at, z),
          edge_along(scene, leaves_ridge ? scene.walls[scene.portals[wall.back].wall] : wall, z));
    }
    return true;
  });
  add(to, kNone);
}

QC_FN bool is_covered(const Scene& scene, const Spot& spot) {
  return is_blocked(scene, column_of(scene, spot.triangle), spot.at.z, 1e9);
}

// Moves a spot beneath a raised part to the rim of its cover that is on the best way to `other`.
QC_LONG_FN bool leave_cover(const Scene& scene, Spot& spot, Vec3 other) {
  constexpr int kDirections = 64;
  const Spot start = spot;
  double best = 1e300;
  for (int k = 0; k < kDirections; ++k) {
    const Complex turn = phasor((k + 0.1) / kDirections);
    const Vec2 direction = {turn.re, turn.im};
    const double reach = 1e3;
    walk(scene, start.triangle, plan(start.at), plan(start.at) + reach * direction,
         [&](const Wall& wall, double share) {
           if (wall.far.top > start.at.z)
             return !is_blocked(scene, wall.far, start.at.z, start.at.z);
           const int cover = span_within(scene, wall.near, start.at.z, 1e9);
           const Vec2 at = plan(start.at) + share * reach * direction - 1e-6 * wall.normal;
           Spot mouth = start;
           const bool is_open =
               (cover != kNone &&
                advance(scene, mouth, at_height(at, scene.spans[cover].base - 1e-6))) ||
               advance(scene, mouth, at_height(at, start.at.z));
           const double way = 2 * length(mouth.at - start.at) + length(other - mouth.at);
           if (is_open && !is_covered(scene, mouth) && way < best) best = way, spot = mouth;
           return false;
         });
  }
  return best < 1e300;
}

// Makes the route, which has no turn if the way is free. Fails if an antenna is walled in.
QC_FN bool over_roof_route(const Link& link, Route& route, double& scale) {
  const Scene& scene = link.scene;
  Spot from = link.receiver, to = link.transmitter;
  start_route(route, from.at);
  if (is_covered(scene, from)) {
    if (!leave_cover(scene, from, link.transmitter.at)) return false;
    add_turn(route, from.at, 'K', kNone, 0);
  }
  const bool ends_covered = is_covered(scene, to);
  if (ends_covered && !leave_cover(scene, to, link.receiver.at)) return false;
  const int first = route.count - 1;
  pull_string(scene, from, to.at, route);
  scale = is_level(scene) ? 1 : lift_over_hills(link, first, route);
  if (ends_covered) add_turn(route, link.transmitter.at, 0, 0, 0);
  route.turns[route.count - 1].letter = 0;
  return true;
}

// A route without the second rim of each thin wall.
QC_FN void join_close_edges(const Route& route, Route& kept) {
  for (kept.count = 0; kept.count < route.count; ++kept.count)
    kept.turns[kept.count] = route.turns[kept.count];
  for (int i = kept.count - 2; i > 1; --i) {
    Turn &a = kept.turns[i - 1], &b = kept.turns[i];
    if ((a.index == b.index && a.index != kNone) || length(a.at - b.at) < kThinWall) {
      a.at = 0.5 * (a.at + b.at);
      remove_turn(kept, i);
    }
  }
}

QC_FN bool adjoin(const Scene& scene, int first, int second) {
  if (first == kNone || second == kNone) return first == second;
  const Edge &a = scene.edges[first], &b = scene.edges[second];
  bool touch = false;
  for (int k = 0; k < 4; ++k) {
    touch |= length(point_on(a, (k & 1) * a.length) - point_on(b, (k >> 1) * b.length)) < 1e-4;
  }
  return touch && a.direction.z == 0 && b.direction.z == 0;
}

// UTD may find the same path over one or two edges, with its points slid along them by Keller's
// law, at times onto the next piece of the eaves. So this one waits until UTD has had its turn.
struct OverRoof {
  Route route;  // with room for twice kMaxTurns
  double scale, power;
  int first, second;  // the edges from the transmitter, if it has no more than two
  bool is_pending;
};

QC_FN void withdraw(Link& link, OverRoof& path) {
  if (path.is_pending) link.total = greater(link.total - path.power, 0.0);
  path.is_pending = false;
}

// Notes that UTD found a path over these edges with no reflection.
QC_FN void note_twin(Link& link, OverRoof& path, int first, int second) {
  if (path.is_pending && adjoin(link.scene, first, path.first) &&
      adjoin(link.scene, second, path.second)) {
    withdraw(link, path);
  }
}

// Offers UTD's path over the very same edges, which pruning must not lose.
QC_FN bool offer_twin(Link& link, const OverRoof& path) {
  ShortRoute route;
  if (path.first == kNone) return false;
  if (path.second != kNone) {
    return double_edge_route(link, path.first, path.second, route) && offer(link, route);
  }
  const Edge& edge = link.scene.edges[path.first];
  const double along = keller_point(edge, link.transmitter.at, link.receiver.at);
  start_route(route, link.receiver.at);
  add_turn(route, point_on(edge, along), 'D', path.first, 0);
  add_turn(route, link.transmitter.at, 0, 0, 0);
  return lies_on(edge, along) && offer(link, route);
}

// Finds the path and its loss. Fails if the way is free, or takes too many diffractions.
QC_LONG_FN bool find_over_roof(const Link& link, OverRoof& path) {
  if (!over_roof_route(link, path.route, path.scale) || path.route.count == 2) return false;
  Route bends = {path.route.turns + kMaxTurns, 0};
  join_close_edges(path.route, bends);
  path.first = bends.count <= 4 ? bends.turns[bends.count - 2].index : kNone;
  path.second = bends.count == 4 ? bends.turns[1].index : kNone;
  if (bends.count == 4 && path.second == kNone) path.first = kNone;
  for (int i = 1; i < bends.count - 1; ++i) {
    path.scale *=
        knife_amplitude(2 * sqrt(greater(detour(bends, i), 0.0) / link.physics.wavelength));
  }
  return diffractions_allowed(link.physics) > 1 || (path.route.count == 3 && path.first == kNone);
}

// Counts the path's power towards the total that pruning goes by.
QC_LONG_FN void propose_over_roof(Link& link, OverRoof& path) {
  path.is_pending = false;
  if (!find_over_roof(link, path) || offer_twin(link, path)) return;
  path.scale = greater(path.scale, 1e-15);  // -300 dB, which a float still holds
  path.power = received_power(link, propagate(link.scene, link.physics, path.route, path.scale));
  link.total += path.power;
  path.is_pending = true;
}

QC_FN void settle_over_roof(Link& link, OverRoof& path) {
  if (!path.is_pending) return;
  withdraw(link, path);
  accept(link, path.route, path.scale);
}
