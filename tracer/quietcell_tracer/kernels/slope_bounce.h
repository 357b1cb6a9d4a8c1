// Bounces on ground that is not level. Beams do not follow them: as with roofs, they are looked for
// beneath the paths already found, on the plane that touches the ground there.
#pragma once
#include "routes.h"

// The ground's slope is taken across twice this, so that heights in whole metres make no terraces.
constexpr double kLeastSlopeRun = 4;
// A bounce that its plane puts this close to the ground is on it.
constexpr double kBounceSlack = 0.25;

struct Plane {
  Vec3 at, normal;
};

QC_FN double slope_along(const Hills& hills, Vec2 at, Vec2 direction) {
  const double run = greater(hills.cell, kLeastSlopeRun);
  return (ground_at(hills, at + run * direction) - ground_at(hills, at - run * direction)) /
         (2 * run);
}

// Finds where the ground would mirror a route's turns from `first` to `last`, in their unfolded
// profile. Returns the turn that the bounce comes before, or kNone.
QC_FN int guess_bounce(const Hills& hills, const Route& route, int first, int last, Vec2& at) {
  const Turn* turns = route.turns;
  const Vec3 a = turns[first].at, b = turns[last].at;
  double whole = 0;
  for (int i = first; i < last; ++i) whole += length(plan(turns[i + 1].at - turns[i].at));
  double near = greater(a.z - ground_at(hills, plan(a)), 1e-9);
  double far = greater(b.z - ground_at(hills, plan(b)), 1e-9);
  const double lower_end = near < far ? 0 : whole;
  double along = whole * near / (near + far);
  for (int round = 0;; ++round) {
    int next = first;
    double left = along, leg;
    for (; (leg = length(plan(turns[next + 1].at - turns[next].at))) < left && next + 1 < last;
         ++next)
      left -= leg;
    const Vec2 direction = 1 / (leg + 1e-30) * plan(turns[next + 1].at - turns[next].at);
    at = plan(turns[next].at) + left * direction;
    const double ground = ground_at(hills, at), slope = slope_along(hills, at, direction);
    near = a.z - ground + slope * along, far = b.z - ground - slope * (whole - along);
    const bool faces_both = near > 0 && far > 0;
    const double better = faces_both ? whole * near / (near + far) : (along + lower_end) / 2;
    if (round == 5 || (faces_both && fabs(better - along) < 0.1))
      return faces_both ? next + 1 : kNone;
    along = better;
  }
}

// Moves a route's turns to where the method of images puts them, with its G on this plane. `edge`
// is its one D turn, or else its last turn. Fails if a turn leaves its face.
QC_FN bool solve_with_plane(const Scene& scene, const Plane& ground, int edge, Route& route) {
  Turn* turns = route.turns;
  const int last = route.count - 1;
  const auto plane_of = [&](const Turn& turn) {
    return turn.letter == 'G'
               ? ground
               : Plane{at_height(scene.walls[turn.index].start, 0), normal_at(scene, turn)};
  };
  const auto mirror = [&](int i, int from) {
    const Plane p = plane_of(turns[i]);
    turns[i].at = turns[from].at - 2 * dot(turns[from].at - p.at, p.normal) * p.normal;
  };
  for (int i = 1; i < edge; ++i) mirror(i, i - 1);
  for (int i = last - 1; i > edge; --i) mirror(i, i + 1);
  if (edge < last) {
    const Edge& wedge = scene.edges[turns[edge].index];
    const double along = keller_point(wedge, turns[edge - 1].at, turns[edge + 1].at);
    if (!lies_on(wedge, along)) return false;
    turns[edge].at = point_on(wedge, along);
  }
  for (int step = -1; step <= 1; step += 2) {
    for (int i = edge + step; i > 0 && i < last; i += step) {
      const Plane p = plane_of(turns[i]);
      const Vec3 from = turns[i - step].at, image = turns[i].at;
      const double ahead = dot(from - p.at, p.normal), behind = dot(p.at - image, p.normal);
      if (ahead <= 10 * kClearance || behind <= 0) return false;
      turns[i].at = from + ahead / (ahead + behind) * (image - from);
      if (turns[i].letter == 'G') continue;
      const int span = span_at(scene, scene.walls[turns[i].index], turns[i].at);
      if (span == kNone) return false;
      turns[i].material = scene.spans[span].material;
    }
  }
  return true;
}

// Makes the route that differs from `plain` by a bounce between its turns `first` and `last`.
QC_LONG_FN bool bounce_on_slope(const Scene& scene, const Physics& physics, const Route& plain,
                                int first, int last, Route& route) {
  const Hills& hills = scene.hills;
  Vec2 at;
  const int bounce = guess_bounce(hills, plain, first, last, at);
  if (bounce == kNone) return false;
  route.count = 0;
  for (int i = 0; i < plain.count; ++i) {
    if (i == bounce) add_turn(route, {}, 'G', kGround, physics.ground);
    route.turns[route.count++] = plain.turns[i];
  }
  // Ground that slopes sideways moves the bounce off the profile, so a second plane may be needed.
  for (int round = 0; round < 2; ++round) {
    const Plane plane = {
        at_height(at, ground_at(hills, at)),
        unit({-slope_along(hills, at, {1, 0}), -slope_along(hills, at, {0, 1}), 1})};
    if (!solve_with_plane(scene, plane, first > 0 ? first : last + 1, route)) return false;
    Vec3& found = route.turns[bounce].at;
    at = plan(found);
    const double miss = ground_at(hills, at) - found.z;
    if (fabs(miss) < (round ? kBounceSlack : 0.01)) {
      found.z += miss;
      return true;
    }
  }
  return false;
}
