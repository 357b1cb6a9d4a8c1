// What a hill does to a ray that passes over it, by Recommendation ITU-R P.526.
#pragma once
#include "physics.h"

// Bullington's knife edge: where the lines from a leg's two ends to their horizons meet.
struct Crest {
  Vec3 at;
  double horizons[2];  // as shares of the way
};

// Returns whether any ground rises above the leg.
QC_LONG_FN bool find_crest(const Hills& hills, Vec3 from, Vec3 to, Crest& crest) {
  double slopes[2] = {0, 0};  // above the leg, from each end
  scan_hills(hills, from, to, [&](double share, double height) {
    for (int end = 0; end < 2; ++end) {
      const double slope = height / greater(end ? 1 - share : share, 1e-6);
      if (slope > slopes[end]) slopes[end] = slope, crest.horizons[end] = share;
    }
    return true;
  });
  if (slopes[0] == 0) return false;
  const double share = slopes[1] / (slopes[0] + slopes[1]);
  crest.at = from + share * (to - from) + Vec3{0, 0, share * slopes[0]};
  return true;
}

// The dB that a hill costs beyond its knife edge: as a rounded obstacle, and at most what
// Bullington's method adds for any profile. A sharp ridge thus stays a knife edge.
QC_LONG_FN float rounding_loss_db(const Hills& hills, double wavelength, Vec3 from, Vec3 to,
                                  const Crest& crest) {
  const Vec2 way = plan(to - from);
  const double whole = length(way), before = length(plan(crest.at - from)), after = whole - before;
  const float reduced = before * after / whole, zone = sqrtf(wavelength * reduced);
  if (!(zone > 1e-3f)) return 0;
  const float bend = (crest.at.z - from.z) / before + (crest.at.z - to.z) / after;
  // The radius is that of a parabola down to one Fresnel zone below each end's line of sight, or
  // that of the arc between the two horizons if it is greater.
  float radius = 0;
  for (int end = 0; end < 2; ++end) {
    const Vec3 far = end ? to : from;
    const Vec2 horizon = plan(from) + crest.horizons[end] * way;
    const double reach = length(plan(far) - horizon), run = end ? after : before;
    const auto is_near_ground = [&](double back) {
      const Vec3 on_line = far + (reach - back) / run * (crest.at - far);
      return on_line.z - ground_at(hills, plan(on_line)) < zone;
    };
    double low = 0, high = lesser(zone / 8.0, reach);
    while (high < reach && is_near_ground(high)) low = high, high = lesser(2 * high, reach);
    for (int i = 0; i < 5; ++i) (is_near_ground((low + high) / 2) ? low : high) = (low + high) / 2;
    radius += low * low / (4 * zone);
  }
  if (bend > 0)
    radius = greater<float>(radius, fabs(crest.horizons[1] - crest.horizons[0]) * whole / bend);
  const float size = cbrtf(float(kPi / wavelength) * radius) + 1e-9f;
  const float m = lesser(radius / (reduced * size), 9.f), mn = lesser(bend * size, 4.f);
  const float rounded_db = 7.2f * sqrtf(m) - 2 * m + 12.5f * mn + (3.6f * sqrtf(m) - 0.8f * m) * m;
  const float knife_db =
      -20 * log10f(knife_amplitude(bend * zone * float(1.41421356 / wavelength)));
  return clamped(rounded_db, 0.f, (1 - expf(-knife_db / 6)) * float(10 + 2e-5 * whole));
}

// The amplitude left to a free ray by ground within its Fresnel zone. Even ground takes none, since
// the ground's reflection stands for that: this is the difference of the delta-Bullington method.
QC_LONG_FN double clearance_amplitude(const Hills& hills, double wavelength, const Spot& from,
                                      const Spot& to) {
  constexpr double kClear = -0.78;  // no loss below this ν
  const double scale = sqrt(2 / (wavelength * length(to.at - from.at)));
  const Vec3 down = {0, 0, kClear / (2 * scale)};
  const double heights = greater((from.at.z - from.ground) * (to.at.z - to.ground), 0.0);
  const double even = greater(-2 * scale * sqrt(heights), kClear);
  double most = even;
  scan_hills(hills, from.at + down, to.at + down, [&](double share, double height) {
    most = greater(most, (height + down.z) * scale / sqrt(share * (1 - share) + 1e-30));
    return true;
  });
  return knife_amplitude(lesser(most, 0.0)) / knife_amplitude(even);
}
