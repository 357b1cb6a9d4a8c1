// Vectors and complex numbers. Geometry is double; amplitudes are float.
#pragma once
#include "portable.h"

struct Vec2 {
  double x, y;
};

QC_FN Vec2 operator+(Vec2 a, Vec2 b) { return {a.x + b.x, a.y + b.y}; }
QC_FN Vec2 operator-(Vec2 a, Vec2 b) { return {a.x - b.x, a.y - b.y}; }
QC_FN Vec2 operator*(double k, Vec2 a) { return {k * a.x, k * a.y}; }
QC_FN double dot(Vec2 a, Vec2 b) { return a.x * b.x + a.y * b.y; }
QC_FN double cross(Vec2 a, Vec2 b) { return a.x * b.y - a.y * b.x; }
QC_FN double length(Vec2 a) { return sqrt(dot(a, a)); }
QC_FN Vec2 right_of(Vec2 a) { return {a.y, -a.x}; }

struct Vec3 {
  double x, y, z;
};

QC_FN Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
QC_FN Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
QC_FN Vec3 operator*(double k, Vec3 a) { return {k * a.x, k * a.y, k * a.z}; }
QC_FN double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
QC_FN Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
QC_FN double length(Vec3 a) { return sqrt(dot(a, a)); }
QC_FN Vec3 unit(Vec3 a) { return 1 / greater(length(a), 1e-150) * a; }
QC_FN Vec2 plan(Vec3 a) { return {a.x, a.y}; }
QC_FN Vec3 at_height(Vec2 a, double z) { return {a.x, a.y, z}; }

struct Complex {
  float re, im;
};

QC_FN Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
QC_FN Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
QC_FN Complex operator*(float k, Complex a) { return {k * a.re, k * a.im}; }
QC_FN Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
QC_FN Complex conjugate(Complex a) { return {a.re, -a.im}; }
QC_FN float power(Complex a) { return a.re * a.re + a.im * a.im; }
QC_FN Complex operator/(Complex a, Complex b) { return 1 / power(b) * (a * conjugate(b)); }

// For a real part of at least 0, which every permittivity minus sin² has.
QC_FN Complex square_root(Complex a) {
  const float re = sqrtf(0.5f * (sqrtf(power(a)) + a.re)) + 1e-12f;
  return {re, 0.5f * a.im / re};
}

// The Taylor series, good to float precision within ±π/2. Unlike sinf it vectorises, and gives the
// same bits on every machine.
QC_FN float small_sine(float x) {
  const float q = x * x;
  const float tail = 1 / 362880.f + q * (-1 / 39916800.f + q * (1 / 6227020800.f));
  return x * (1 + q * (-1 / 6.f + q * (1 / 120.f + q * (-1 / 5040.f + q * tail))));
}

// The sine of an angle within ±π.
QC_FN float sine(float x) {
  const float size = fabsf(x);
  return copysignf(small_sine(lesser(size, float(kPi) - size)), x);
}

QC_FN float cosine(float x) { return small_sine(float(kPi / 2) - fabsf(x)); }

// exp(2πj·turns)
QC_FN Complex phasor(double turns) {
  const float angle = float(2 * kPi * (turns - rint(turns)));
  return {cosine(angle), sine(angle)};
}

// A complex field vector.
struct Wave {
  Complex x, y, z;
};

QC_FN Wave operator+(Wave a, Wave b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
QC_FN Wave operator*(Complex k, Wave a) { return {k * a.x, k * a.y, k * a.z}; }
QC_FN Wave operator*(Complex k, Vec3 a) { return {float(a.x) * k, float(a.y) * k, float(a.z) * k}; }
QC_FN Complex dot(Wave a, Vec3 b) { return float(b.x) * a.x + float(b.y) * a.y + float(b.z) * a.z; }
QC_FN float power(Wave a) { return power(a.x) + power(a.y) + power(a.z); }
