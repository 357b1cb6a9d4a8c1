// The bare ground where it is not level: bilinear between samples, and as at its edge beyond them.
#pragma once
#include "algebra.h"

constexpr int kHillLevels = 16;
// A leg may cut the ground by this much, which is above the rounding of its heights.
constexpr double kGroundSlack = 1e-3;

// Cell (i, j) lies between the samples i - 1 and i, so the outermost cells are endless.
struct Hills {
  const float* heights;  // above the sea, row by row; null for the plane z = 0
  const float* tops;     // of squares of 2, 4, 8, … cells, level by level
  int level_starts[kHillLevels];
  Vec2 origin;  // of the cells, one cell before the first sample
  double cell, datum;
  int rows, columns, levels;
};

// One cell's ground, at u and v cells from its corner.
struct Patch {
  double corner, along_u, along_v, twist;

  QC_FN double at(double u, double v) const {
    return corner + u * along_u + v * (along_v + u * twist);
  }
};

QC_FN int cell_index(double cells, int last) { return int(clamped<double>(cells, 0, last)); }

QC_FN Patch patch_of(const Hills& h, int i, int j) {
  const int west = greater(i - 1, 0), east = lesser(i, h.columns - 1);
  const float* south = h.heights + greater(j - 1, 0) * h.columns;
  const float* north = h.heights + lesser(j, h.rows - 1) * h.columns;
  const double a = south[west], b = south[east], c = north[west], d = north[east];
  return {a - h.datum, b - a, c - a, a - b - c + d};
}

QC_LONG_FN double ground_at(const Hills& h, Vec2 at) {
  const Vec2 cells = 1 / h.cell * (at - h.origin);
  const int i = cell_index(cells.x, h.columns), j = cell_index(cells.y, h.rows);
  return patch_of(h, i, j).at(cells.x - i, cells.y - j);
}

// Calls `found(share of the way, height of the ground above the leg)` where the ground rises above
// a leg, with the highest such point of each cell among them. Returns whether it was never told to
// stop. Squares that lie wholly beneath the leg are passed in one step.
template <typename Listener>
QC_FN bool scan_hills(const Hills& h, Vec3 from, Vec3 to, Listener found) {
  const Vec2 start = 1 / h.cell * (plan(from) - h.origin), way = 1 / h.cell * plan(to - from);
  const Vec2 inverse = {way.x != 0 ? 1 / way.x : 0, way.y != 0 ? 1 / way.y : 0};
  const double rise = to.z - from.z, nudge = 1e-7 / (1 + fabs(way.x) + fabs(way.y));
  int level = lesser(2, h.levels);
  for (double share = 0; share < 1;) {
    const double inside = share + nudge;
    const int i = cell_index(start.x + inside * way.x, h.columns) >> level;
    const int j = cell_index(start.y + inside * way.y, h.rows) >> level;
    const auto leaves = [&](int index, int last, double first, double per_cell) {
      const int border = (index + (per_cell > 0)) << level;
      return per_cell == 0 || border == 0 || border > last ? 1 : (border - first) * per_cell;
    };
    const double end = clamped(
        lesser(leaves(i, h.columns, start.x, inverse.x), leaves(j, h.rows, start.y, inverse.y)),
        inside, 1.0);
    if (level > 0) {
      const float top = h.tops[h.level_starts[level] + j * ((h.columns >> level) + 1) + i];
      if (top - h.datum > from.z + rise * (rise < 0 ? end : share)) {
        --level;
        continue;
      }
    } else {
      const Patch patch = patch_of(h, i, j);
      const auto excess = [&](double s) {
        return patch.at(start.x + s * way.x - i, start.y + s * way.y - j) - from.z - s * rise;
      };
      const double step = end - share, bend = patch.twist * way.x * way.y * step * step;
      const double first = excess(share), last = excess(end);
      const double peak = bend < 0 ? clamped(0.5 - (last - first) / (2 * bend), 0.0, 1.0) : 0;
      const double shares[] = {share + peak * step, share + 0.5 * step, end};
      for (int k = 0; k < 3 && greater(first, last) - lesser(bend, 0.0) / 4 > kGroundSlack; ++k) {
        const double height = excess(shares[k]);
        if (height > kGroundSlack && !found(shares[k], height)) return false;
      }
    }
    share = end, level = lesser(level + 1, h.levels);
  }
  return true;
}

QC_LONG_FN bool clears_hills(const Hills& h, Vec3 from, Vec3 to) {
  return scan_hills(h, from, to, [](double, double) { return false; });
}
