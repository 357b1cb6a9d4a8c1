// A route is a path's exact geometry, listed from the receiver back to the transmitter.
#pragma once
#include "beams.h"
#include "occlusion.h"

constexpr int kMaxTurns = 32;
// How far a checked leg keeps off the surface it ends on: far above rounding, far below the nudge.
constexpr double kClearance = 1e-9;

struct Turn {
  Vec3 at;
  int index;    // of the wall, span or edge
  u8 letter;    // W, G, R, D, K or S, as Path.interactions has them; 0 at an antenna
  u8 material;  // of a reflection
};

struct Route {
  Turn* turns;
  int count;
};

// A route with its own room, as small as its kind allows, since a GPU has a stack for each thread.
template <int kRoom>
struct RouteOf : Route {
  Turn room[kRoom];

  QC_FN RouteOf() : Route{room, 0} {}
  RouteOf(const RouteOf&) = delete;
};

using MirroredRoute = RouteOf<11>;  // both antennas, eight reflections and an edge
using ShortRoute = RouteOf<4>;

QC_FN void add_turn(Route& route, Vec3 at, int letter, int index, int material) {
  route.turns[route.count++] = {at, index, u8(letter), u8(material)};
}

QC_FN void start_route(Route& route, Vec3 at) {
  route.count = 0;
  add_turn(route, at, 0, 0, 0);
}

QC_FN void reverse_route(Route& route) {
  for (int i = 0, j = route.count - 1; i < j; ++i, --j) {
    const Turn kept = route.turns[i];
    route.turns[i] = route.turns[j], route.turns[j] = kept;
  }
}

// How far along an edge the shortest way between two points passes it (Keller's law).
QC_FN double keller_point(const Edge& edge, Vec3 from, Vec3 to) {
  const Vec3 a = from - edge.start, b = to - edge.start;
  const double a_away = length(cross(a, edge.direction)), b_away = length(cross(b, edge.direction));
  return (dot(a, edge.direction) * b_away + dot(b, edge.direction) * a_away) /
         (a_away + b_away + 1e-100);
}

QC_FN Vec3 point_on(const Edge& edge, double along) { return edge.start + along * edge.direction; }

QC_FN bool lies_on(const Edge& edge, double along) { return along >= 0 && along < edge.length; }

// The span that a point in a wall's plane lies on, or kNone.
QC_FN int span_at(const Scene& scene, const Wall& wall, Vec3 at) {
  const double along = dot(plan(at) - wall.start, tangent_of(wall));
  return along < 0 || along >= wall.length ? kNone : span_within(scene, wall.far, at.z, at.z);
}

// Continues a route from its last turn to a source by the method of images, along a node's walls
// and over at most one level bounce. Fails if a reflection misses its face.
QC_LONG_FN bool unfold(const Scene& scene, const Physics& physics, const Node* nodes, int index,
                       int bounce, Vec3 source, Route& route) {
  if (bounce == kGround && !is_level(scene)) return false;
  Vec3 from = route.turns[route.count - 1].at;
  double image_z = mirrored(scene, source.z, bounce);
  const double level = (image_z + source.z) / 2;
  if (bounce != kNone && (from.z <= level || source.z <= level)) return false;
  for (;; index = nodes[index].parent) {
    const Node& node = nodes[index];
    const Vec3 way = at_height(node.image, image_z) - from;
    double share = 1;
    if (node.wall != kNone) {
      const Wall& wall = scene.walls[node.wall];
      const double ahead = dot(plan(from) - wall.start, wall.normal);
      if (ahead <= 10 * kClearance) return false;
      share = ahead / -dot(plan(way), wall.normal);
    }
    Vec3 next = from + share * way;
    if (bounce != kNone && next.z < level) {
      const Vec2 at = plan(from) + (level - from.z) / way.z * plan(way);
      const int material = bounce == kGround ? physics.ground : scene.spans[bounce].material;
      add_turn(route, at_height(at, level), bounce == kGround ? 'G' : 'R', bounce, material);
      next.z = 2 * level - next.z, image_z = source.z, bounce = kNone;
    }
    if (node.wall == kNone) break;
    const int span = span_at(scene, scene.walls[node.wall], next);
    if (span == kNone) return false;
    add_turn(route, next, 'W', node.wall, scene.spans[span].material);
    from = next;
  }
  add_turn(route, source, 0, 0, 0);
  return true;
}

QC_FN Vec3 normal_at(const Scene& scene, const Turn& turn) {
  if (turn.letter == 'G' || turn.letter == 'R') return {0, 0, 1};
  return at_height(scene.walls[turn.index].normal, 0);
}

// Where a leg from `other` meets an edge: on a thin wall, at the rim of its own side.
QC_FN Vec3 rim(const Edge& edge, Vec3 at, Vec3 other) {
  const double side = dot(other - at, edge.normal) > 0 ? 1 : -1;
  const double clearance = edge.half_width > 0 ? 1e-4 : kClearance;
  return at + side * edge.half_width * edge.normal + clearance * edge.outward;
}

// Whether every leg is free, and every bounce lands on its own floor.
QC_FN bool is_clear(const Scene& scene, const Route& route, Spot spot) {
  for (int i = 1; i < route.count; ++i) {
    const Turn& turn = route.turns[i];
    if (turn.letter == 'D') {
      const Edge& edge = scene.edges[turn.index];
      if (!advance(scene, spot, rim(edge, turn.at, route.turns[i - 1].at))) return false;
      if (edge.half_width > 0 && !advance(scene, spot, rim(edge, turn.at, route.turns[i + 1].at))) {
        return false;
      }
    } else if (turn.letter == 0) {
      return advance(scene, spot, turn.at);
    } else {
      if (!advance(scene, spot, turn.at + kClearance * normal_at(scene, turn))) return false;
      const bool is_bounce = turn.letter == 'G' || turn.letter == 'R';
      if (is_bounce && floor_beneath(scene, spot) != turn.index) return false;
    }
  }
  return true;
}

// The same for two routes only if they turn at the same things in the same order.
QC_FN u64 route_key(const Route& route) {
  u64 key = 0;
  for (int i = 1; i < route.count - 1; ++i) {
    key = (key ^ (u64(u32(route.turns[i].index)) << 8 | route.turns[i].letter)) *
          0x9E3779B97F4A7C15ull;
    key ^= key >> 29;
  }
  return key;
}

// The stationary-phase spreading after two edges: sin β1·sin β2 / (s1·s2·s3·sqrt(det H)), where H
// holds the second derivatives of the path's length along the edges.
QC_FN double double_edge_spreading(Vec3 first, Vec3 second, Vec3 between, const double* legs) {
  const double c1 = dot(first, between), c2 = dot(second, between);
  const double sin1 = 1 - c1 * c1, sin2 = 1 - c2 * c2;
  const double coupling = (dot(first, second) - c1 * c2) / legs[1];
  const double determinant =
      sin1 * sin2 * (1 / legs[0] + 1 / legs[1]) * (1 / legs[1] + 1 / legs[2]) - coupling * coupling;
  return sqrt(sin1 * sin2 / greater(determinant, 1e-30)) / (legs[0] * legs[1] * legs[2]);
}

// What arrives along a route from an isotropic antenna whose field is 1 at 1 m.
struct Arrival {
  Wave field;
  Complex signal;      // the part that the receiving antenna takes
  float departure[3];  // a unit vector
  float back[3];       // the same, from the receiver back along the last leg
  float length;
  int is_diffuse;  // adds as power, whatever the combining
};

// The field along a route. `scale` is the amplitude that its K and S turns leave.
QC_LONG_FN Arrival propagate(const Scene& scene, const Physics& physics, const Route& route,
                             double scale) {
  double nearness[kMaxTurns];
  const auto ray_to = [&](int i) {
    return nearness[i] * (route.turns[i].at - route.turns[i + 1].at);
  };
  double legs[3] = {0, 0, 0}, foliage = 0;  // unfolded, split at the edges, from the transmitter
  int edges[2], edge_count = 0;
  for (int i = route.count - 2; i >= 0; --i) {
    const Vec3 way = route.turns[i].at - route.turns[i + 1].at;
    const double distance = greater(length(way), 1e-12);
    nearness[i] = 1 / distance;
    legs[edge_count] += distance;
    if (route.turns[i].letter == 'D') edges[edge_count++] = i;
    if (scene.foliage.heights) {
      foliage += foliage_depth(scene.foliage, route.turns[i + 1].at, route.turns[i].at);
    }
  }
  const Vec3 departure = ray_to(route.count - 2);
  Vec3 out = departure;
  Wave e = Complex{1, 0} * polarisation(physics, departure);
  bool is_diffuse = false;
  for (int i = route.count - 2, leg = 0; i > 0; --i) {
    const Turn& turn = route.turns[i];
    const Vec3 in = out;
    out = ray_to(i - 1);
    if (turn.letter == 'D') {
      const double distance = legs[leg] * legs[leg + 1] / (legs[leg] + legs[leg + 1]);
      e = diffract(physics, scene.edges[turn.index], in, out, distance, e);
      ++leg;
    } else if (turn.letter == 'K' || turn.letter == 'S') {
      e = dot(e, polarisation(physics, in)) * polarisation(physics, out);
      is_diffuse = turn.letter == 'S';
    } else {
      const bool is_sloped = turn.letter == 'G' && !is_level(scene);
      e = reflect(physics, turn.material, is_sloped ? unit(out - in) : normal_at(scene, turn), in,
                  out, e);
    }
  }
  const double whole = legs[0] + legs[1] + legs[2];
  double spreading = edge_count == 0 ? 1 / whole
                     : edge_count == 1
                         ? 1 / sqrt(legs[0] * legs[1] * whole)
                         : double_edge_spreading(scene.edges[route.turns[edges[0]].index].direction,
                                                 scene.edges[route.turns[edges[1]].index].direction,
                                                 ray_to(edges[1]), legs);
  // No passive path has a gain above 1, however close the antennas are.
  spreading *= lesser(1.0, 4 * kPi * whole / physics.wavelength);
  if (foliage > 0) scale *= foliage_transmission(physics, foliage);
  e = (float(scale * spreading) * phasor(-whole / physics.wavelength)) * e;
  return {e,
          dot(e, polarisation(physics, out)),
          {float(departure.x), float(departure.y), float(departure.z)},
          {float(-out.x), float(-out.y), float(-out.z)},
          float(whole),
          is_diffuse};
}
