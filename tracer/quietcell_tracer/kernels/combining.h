// The transmitting antenna, and the sum of all that arrives at a point.
#pragma once
#include "routes.h"

constexpr int kPower = 0;
constexpr int kCoherent = 1;
constexpr int kMaximumRatio = 2;
constexpr int kMaxBeamPaths = 32;

struct Antenna {
  const float* pattern;  // amplitudes by whole degrees, 181 × 360; null if isotropic
  const float* frames;   // forward, right and up of each sector
  int sectors, rows, columns;
  float spacing;  // in wavelengths
  int combining, beam_paths;
};

QC_FN float component(const Antenna& antenna, int sector, int axis, const float* ray) {
  const float* v = antenna.frames + 9 * sector + 3 * axis;
  return v[0] * ray[0] + v[1] * ray[1] + v[2] * ray[2];
}

QC_FN float element_amplitude(const Antenna& antenna, int sector, const float* ray) {
  if (!antenna.pattern) return 1;
  const float x = component(antenna, sector, 0, ray), y = component(antenna, sector, 1, ray);
  const float degrees = 180 / kPi;
  const float zenith = degrees * atan2f(sqrtf(x * x + y * y), component(antenna, sector, 2, ray));
  const float azimuth = degrees * atan2f(y, x) + 360;
  const int row = lesser(int(zenith), 179), column = int(azimuth);
  const float down = zenith - row, across = azimuth - column;
  const float* p = antenna.pattern + 360 * row;
  const int a = column % 360, b = (column + 1) % 360;
  return (1 - down) * ((1 - across) * p[a] + across * p[b]) +
         down * ((1 - across) * p[360 + a] + across * p[360 + b]);
}

// The mean of the phasors of a centred row of elements, sin(N·x)/(N·sin x) at x = π·turns.
QC_FN float row_factor(int count, float turns) {
  const float one = phasor(0.5 * turns).im;
  if (fabsf(one) * count < 1e-2f) return (int(rintf(turns)) & (count - 1) & 1) ? -1 : 1;
  return phasor(0.5 * count * turns).im / (count * one);
}

// The amplitude along one ray of the array steered along another.
QC_FN float array_factor(const Antenna& antenna, int sector, const float* ray, const float* aim) {
  const float apart[] = {ray[0] - aim[0], ray[1] - aim[1], ray[2] - aim[2]};
  return row_factor(antenna.columns, antenna.spacing * component(antenna, sector, 1, apart)) *
         row_factor(antenna.rows, antenna.spacing * component(antenna, sector, 2, apart));
}

struct Total {
  double signal, field;  // both squared
};

// The paths that maximum ratio transmission aims at, strongest first, with their weights.
struct Steering {
  const float* aims[kMaxBeamPaths];
  Complex weights[kMaxBeamPaths];
  int count;
};

QC_FN Complex radiated(const Antenna& antenna, int sector, const Steering& s, const float* ray) {
  Complex sum = {0, 0};
  for (int q = 0; q < s.count; ++q) {
    sum = sum + array_factor(antenna, sector, ray, s.aims[q]) * s.weights[q];
  }
  return sum;
}

// The weights are the conjugate of the strongest paths' channel, scaled to unit power.
QC_FN void steer(const Antenna& antenna, int sector, const Arrival* arrivals, int count,
                 Steering& s) {
  s.count = 0;
  for (int i = 0; i < count; ++i) {
    const Arrival& arrival = arrivals[i];
    const Complex weight =
        element_amplitude(antenna, sector, arrival.departure) * conjugate(arrival.signal);
    int at = s.count;
    s.count = lesser(s.count + 1, antenna.beam_paths);
    for (; at > 0 && power(s.weights[at - 1]) < power(weight); --at) {
      if (at < s.count) s.weights[at] = s.weights[at - 1], s.aims[at] = s.aims[at - 1];
    }
    if (at < s.count) s.weights[at] = weight, s.aims[at] = arrival.departure;
  }
  if (s.count == 0) return;
  // Scaled first, since the square of a deep shadow's amplitude is too small for a float.
  const float largest = greater(fabsf(s.weights[0].re), fabsf(s.weights[0].im));
  for (int q = 0; q < s.count; ++q) s.weights[q] = 1 / (largest + 1e-35f) * s.weights[q];
  float sent = 1e-12f;
  for (int q = 0; q < s.count; ++q) {
    sent += (conjugate(s.weights[q]) * radiated(antenna, sector, s, s.aims[q])).re;
  }
  for (int q = 0; q < s.count; ++q) s.weights[q] = 1 / sqrtf(greater(sent, 1e-6f)) * s.weights[q];
}

QC_FN double exact_power(Complex a) { return double(a.re) * a.re + double(a.im) * a.im; }
QC_FN double exact_power(Wave a) { return exact_power(a.x) + exact_power(a.y) + exact_power(a.z); }

QC_LONG_FN Total sector_total(const Antenna& antenna, int sector, const Arrival* arrivals,
                              int count) {
  const bool is_steered = antenna.combining == kMaximumRatio && antenna.rows * antenna.columns > 1;
  Steering steering;
  if (is_steered) steer(antenna, sector, arrivals, count, steering);
  Total total = {0, 0};
  Complex signal = {0, 0};
  Wave field = {};
  for (int i = 0; i < count; ++i) {
    const Arrival& arrival = arrivals[i];
    Complex sent = {1, 0};
    if (is_steered) sent = radiated(antenna, sector, steering, arrival.departure);
    sent = element_amplitude(antenna, sector, arrival.departure) * sent;
    if (antenna.combining == kPower || arrival.is_diffuse) {
      total.signal += exact_power(sent * arrival.signal);
      total.field += exact_power(sent * arrival.field);
    } else {
      signal = signal + sent * arrival.signal, field = field + sent * arrival.field;
    }
  }
  return {total.signal + exact_power(signal), total.field + exact_power(field)};
}

// The total of the sector that the point receives best.
QC_FN Total combine(const Antenna& antenna, const Arrival* arrivals, int count) {
  Total best = sector_total(antenna, 0, arrivals, count);
  for (int sector = 1; sector < antenna.sectors; ++sector) {
    const Total total = sector_total(antenna, sector, arrivals, count);
    if (total.signal > best.signal) best = total;
  }
  return best;
}

QC_FN float best_element_amplitude(const Antenna& antenna, const float* ray) {
  float best = 0;
  for (int k = 0; k < antenna.sectors; ++k)
    best = greater(best, element_amplitude(antenna, k, ray));
  return best;
}

struct SumArguments {
  Antenna antenna;
  const Arrival* arrivals;
  const i64* starts;  // of each receiver's arrivals, and their end
  double* totals;     // the squared signal and field of each receiver
};

QC_FN void sum_arrivals(const SumArguments& a, int item, int) {
  const i64 first = a.starts[item];
  const Total total = combine(a.antenna, a.arrivals + first, a.starts[item + 1] - first);
  a.totals[2 * i64(item)] = total.signal, a.totals[2 * i64(item) + 1] = total.field;
}
