// Diffuse scattering from the facades that both antennas see: the effective roughness model of
// Degli-Esposti, with a Lambertian lobe.
#pragma once
#include "link.h"

// A patch's side, as a share of its distance from the nearer antenna.
constexpr double kPatchAngle = 0.35;

QC_FN void offer_patch(Link& link, int index, Vec3 at, double area) {
  const Scene& scene = link.scene;
  const Wall& wall = scene.walls[index];
  const int span = span_within(scene, wall.far, at.z, at.z);
  if (span == kNone) return;
  const Vec3 normal = at_height(wall.normal, 0);
  const Vec3 in = link.transmitter.at - at, out = link.receiver.at - at;
  const double s1 = length(in), s2 = length(out), cos_in = dot(in, normal) / s1;
  const int material = scene.spans[span].material;
  const Fresnel r = fresnel(link.physics.permittivities[material], cos_in, link.physics.scattering);
  const Vec3 across = unit(cross(in, normal));
  const double s_part = dot(polarisation(link.physics, -1 / s1 * in), across);
  const double reflected = s_part * s_part * power(r.s) + (1 - s_part * s_part) * power(r.p);
  // The solid angle from the nearer antenna is bounded, for a patch that is almost touched.
  const double spread = area * cos_in * dot(out, normal) / s2 / (kPi * s1 * s1 * s2 * s2);
  const double signal = reflected * lesser(spread, 1 / greater(s1 * s1, s2 * s2));
  if (signal <= 0.1 * link.pruning.path * link.total) return;
  ShortRoute route;
  start_route(route, link.receiver.at);
  add_turn(route, at, 'S', index, material);
  add_turn(route, link.transmitter.at, 0, 0, 0);
  if (is_clear(scene, route, link.receiver)) accept(link, route, sqrt(signal) * (s1 + s2));
}

// Divides the part of a wall that the receiver sees into patches.
QC_FN void find_scattered(Link& link, const Node& node, const Hit& hit) {
  const Wall& wall = link.scene.walls[hit.wall];
  const Vec3 from = link.transmitter.at, to = link.receiver.at;
  const Vec2 tangent = tangent_of(wall);
  if (is_empty(hit.plain) || wall.face_top <= wall.face_base ||
      dot(plan(from) - wall.start, wall.normal) <= 0) {
    return;
  }
  const Line n = nearness(facing(node, wall), hit.left, hit.right);
  const auto reached = [&](double u, double nearness) {
    const Vec2 at = node.image + 1 / nearness * direction_of(node, u);
    return clamped(dot(at - wall.start, tangent), 0.0, wall.length);
  };
  const double end = reached(hit.right, n.right);
  const auto side = [&](Vec3 at) {
    return kPatchAngle * greater(lesser(length(at - from), length(at - to)), 0.5);
  };
  for (double along = reached(hit.left, n.left), width; along < end; along += width) {
    const Vec2 corner = wall.start + along * tangent;
    const double level = clamped<double>(to.z, wall.face_base, wall.face_top);
    width = lesser(side(at_height(corner, level)), end - along + 1e-9);
    const Vec2 middle = corner + 0.5 * width * tangent;
    // At least three rows, since the lit part of a facade is often only its top.
    for (double z = wall.face_base, height; z < wall.face_top - 1e-6; z += height) {
      height = lesser(side(at_height(middle, z)), (wall.face_top - wall.face_base) / 3.0);
      height = lesser(height, wall.face_top - z);
      offer_patch(link, hit.wall, at_height(middle, z + 0.5 * height), width * height);
    }
  }
}
