// Bounds on how steeply a beam's rays rise. A ray runs along axis + u·right_of(axis) in plan, and
// rises by its slope for each such step. Any straight edge is a straight line in (u, slope), so a
// bound is kept as its values at the beam's two sides.
#pragma once
#include "scene.h"

constexpr float kSteep = 1e12f;
constexpr float kHeightSlack = 1e-3f;

struct Range {
  float low, high;
};

QC_FN bool is_empty(Range r) { return r.low > r.high; }
QC_FN Range no_range() { return {kSteep, -kSteep}; }
QC_FN Range overlap(Range a, Range b) { return {greater(a.low, b.low), lesser(a.high, b.high)}; }
QC_FN Range hull(Range a, Range b) { return {lesser(a.low, b.low), greater(a.high, b.high)}; }
QC_FN bool holds(Range r, float value) {
  const float slack = 1e-5f * (1 + fabsf(value));
  return value >= r.low - slack && value <= r.high + slack;
}

// Something that is linear across a beam.
struct Line {
  float left, right;
};

QC_FN Line operator*(float k, Line a) { return {k * a.left, k * a.right}; }
QC_FN bool is_above(Line a, Line b) { return (a.left > b.left) & (a.right > b.right); }
QC_FN float least(Line a) { return lesser(a.left, a.right); }
QC_FN float most(Line a) { return greater(a.left, a.right); }

struct Band {
  Line low, high;
};

QC_FN bool is_empty(const Band& b) { return is_above(b.low, b.high); }
QC_FN Band no_band() { return {{kSteep, kSteep}, {-kSteep, -kSteep}}; }
QC_FN Range range_of(const Band& b) { return {least(b.low), most(b.high)}; }

QC_FN Band hull(const Band& a, const Band& b) {
  return {{lesser(a.low.left, b.low.left), lesser(a.low.right, b.low.right)},
          {greater(a.high.left, b.high.left), greater(a.high.right, b.high.right)}};
}

// Where the old bound and the new one cross, the one that cuts off more stays.
QC_FN Band above(const Band& b, Line low) {
  if (is_above(low, b.high)) return no_band();
  return {low.left + low.right > b.low.left + b.low.right ? low : b.low, b.high};
}

QC_FN Band below(const Band& b, Line high) {
  if (is_above(b.low, high)) return no_band();
  return {b.low, high.left + high.right < b.high.left + b.high.right ? high : b.high};
}

// Cuts a band in two, with these weights of its sides at the cut. Returns the right part.
QC_FN Band cut(Band& b, float left, float right) {
  const float low = left * b.low.left + right * b.low.right;
  const float high = left * b.high.left + right * b.high.right;
  const Band rest = {{low, b.low.right}, {high, b.high.right}};
  b.low.right = low, b.high.right = high;
  return rest;
}

// The band between two shares of its width, from the left.
QC_FN Band part_of(const Band& b, float from, float to) {
  const auto part = [&](Line a) {
    return Line{(1 - from) * a.left + from * a.right, (1 - to) * a.left + to * a.right};
  };
  return {part(b.low), part(b.high)};
}

// In all that follows, rays start at height `z`, and `nearness` is one over the steps to a wall.
QC_FN Band band_between(Range heights, float z, Line nearness) {
  if (is_empty(heights)) return no_band();
  return {(heights.low - z - kHeightSlack) * nearness,
          (heights.high - z + kHeightSlack) * nearness};
}

QC_FN Range heights_of(const Band& b, float z, Line nearness) {
  if (is_empty(b)) return no_range();
  return {z - kHeightSlack + lesser(b.low.left / nearness.left, b.low.right / nearness.right),
          z + kHeightSlack + greater(b.high.left / nearness.left, b.high.right / nearness.right)};
}

QC_FN Band over(const Band& b, float level, float z, Line nearness) {
  return above(b, (level - z - kHeightSlack) * nearness);
}

QC_FN Band under(const Band& b, float level, float z, Line nearness) {
  return below(b, (level - z + kHeightSlack) * nearness);
}

QC_FN Band free_in(const Column& column, const Band& b, float z, Line nearness) {
  const Band top = over(b, column.top, z, nearness);
  if (column.ceiling <= column.floor) return top;
  return hull(top, under(over(b, column.floor, z, nearness), column.ceiling, z, nearness));
}

// The rays that have come down on the ground, as they go on from their image beneath it.
QC_FN Band landed(const Band& b, float z, Line nearness) {
  const Band down = under(b, 0, z, nearness);
  return {-1 * down.high, -1 * down.low};
}
