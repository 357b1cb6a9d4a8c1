// What one reflection or one diffraction does to a field that varies as exp(+jωt).
#pragma once
#include "scene.h"

struct Physics {
  const Complex* permittivities;  // of each material
  int ground;                     // a material
  double wavelength;
  int horizontal;  // the polarisation of both antennas
  int max_reflections, max_diffractions, max_interactions;
  int mixed_paths;             // whether a diffracted path may have reflections too
  float scattering, specular;  // S and sqrt(1 - S²), of upright faces
  float foliage_db_per_m, foliage_max_db;
};

struct Fresnel {
  Complex s, p;  // across and in the plane of incidence; -1 and +1 on a perfect conductor
};

QC_FN Fresnel fresnel(Complex permittivity, float cos_incidence, float scale) {
  const Complex c = {cos_incidence, 0}, pc = cos_incidence * permittivity;
  const Complex root = square_root(permittivity - Complex{1 - cos_incidence * cos_incidence, 0});
  return {scale * ((c - root) / (c + root)), scale * ((pc - root) / (pc + root))};
}

// |R|² of a lossless stand-in, to tell which paths are worth computing.
QC_FN float rough_reflectance(float permittivity, float cos_incidence, bool in_plane) {
  const float root = sqrtf(permittivity - 1 + cos_incidence * cos_incidence);
  const float c = in_plane ? permittivity * cos_incidence : cos_incidence;
  const float r = (c - root) / (c + root);
  return r * r;
}

// The unit vector that an antenna sends or receives along a ray.
QC_FN Vec3 polarisation(const Physics& physics, Vec3 ray) {
  const Vec3 across = unit({-ray.y, ray.x + 1e-100, 0});
  return physics.horizontal ? across : cross(across, ray);
}

QC_FN Wave reflect(const Physics& physics, int material, Vec3 normal, Vec3 in, Vec3 out, Wave e) {
  const Fresnel r = fresnel(physics.permittivities[material], fabs(dot(in, normal)),
                            normal.z == 0 ? physics.specular : 1);
  Vec3 s = cross(in, normal);
  // At normal incidence any direction across the ray will do.
  s = unit(dot(s, s) > 1e-24 ? s : Vec3{-normal.y + normal.z, normal.x, 0});
  return (r.s * dot(e, s)) * s + (r.p * dot(e, cross(s, in))) * cross(s, out);
}

// The angle of a direction about an edge, from face 0. Inside the wedge it is below 0 or above n·π.
QC_FN double wedge_angle(const Edge& edge, Vec3 direction) {
  const double angle = atan2(dot(direction, edge.normal), dot(direction, edge.face));
  return angle < (edge.n / 2 - 1) * kPi ? angle + 2 * kPi : angle;
}

// The four terms cot(δ/2n)·F(2kL·sin²(δ/2)) of Kouyoumjian and Pathak, where δ is the angle to a
// shadow boundary. F(x) = πz·(f(z) + j·g(z)) with Fresnel's auxiliary functions at z = sqrt(2x/π);
// the polynomial is a least-squares fit of those in y = 1/(1 + z), good to 2e-4 everywhere.
QC_FN void utd_terms(const float* boundary, float n, float z_scale, float* re, float* im) {
  constexpr float f[] = {5.59278451f, -14.8598945f, 1.63883356f,  31.4833311f,  -38.5663158f,
                         17.0922495f, -3.14938969f, 0.642821227f, 0.307263132f, 0.318369632f};
  constexpr float g[] = {19.2443776f, -92.1523633f, 179.132075f,   -178.147572f,   93.5763287f,
                         -25.095397f, 4.10647104f,  -0.171221968f, 0.00735147148f, -3.21341e-5f};
  for (int i = 0; i < 4; ++i) {
    const float half = copysignf(greater(fabsf(0.5f * boundary[i]), 1e-15f), boundary[i]);
    const float z = z_scale * fabsf(sine(half)), y = 1 / (1 + z);
    float f_sum = 0, g_sum = 0;
    for (int k = 0; k < 10; ++k) f_sum = f_sum * y + f[k], g_sum = g_sum * y + g[k];
    const float scale = float(kPi) * z * y * cosine(half / n) / small_sine(half / n);
    re[i] = scale * f_sum, im[i] = scale * g_sum;
  }
}

// A map of the field's components (β along the edge, φ around it) from one ray to the next.
struct Jones {
  Complex beta, phi, mixed;  // `mixed` takes φ to β, and its negative β to φ
};

// The reflection from a wedge's face of a ray that comes in at the angle ψ to it.
QC_FN Jones face_reflection(Complex permittivity, float scale, float cos_psi, float sin_psi,
                            float cos_beta, float sin_beta) {
  const Fresnel r = fresnel(permittivity, sin_beta * fabsf(sin_psi), scale);
  const float c = cos_psi + 1e-12f, a = -cos_beta * sin_psi, k = 1 / (c * c + a * a + 1e-30f);
  return {k * c * c * r.s - k * a * a * r.p, k * c * c * r.p - k * a * a * r.s,
          k * a * c * (r.s + r.p)};
}

// Luebbers' UTD for a lossy wedge, without the spreading. `distance` is s·s'/(s + s'). Each face
// reflects at the angle of whichever ray is nearer to it, which makes the result reciprocal.
// A ray that runs along a face to a second edge has no reflection from it: that would cancel the
// whole field, and leave only the slope terms that this theory lacks.
QC_LONG_FN Wave diffract(const Physics& physics, const Edge& edge, Vec3 in, Vec3 out,
                         double distance, Wave e) {
  const double open = edge.n * kPi;
  const double source = wedge_angle(edge, -1 * in), target = wedge_angle(edge, out);
  const double angles[] = {kPi + (target - source), kPi - (target - source),
                           kPi - (target + source), kPi + (target + source)};
  float boundary[4], re[4], im[4];
  for (int i = 0; i < 4; ++i) boundary[i] = angles[i] - 2 * open * rint(angles[i] / (2 * open));
  const Vec3 around = cross(edge.direction, in);
  const double sin_beta = greater(length(around), 1e-9);
  const float cos_beta = dot(edge.direction, in);
  utd_terms(boundary, edge.n, sin_beta * sqrt(8 * distance / physics.wavelength), re, im);

  const Complex direct = {re[0] + re[1], im[0] + im[1]};
  Jones d = {direct, direct, {0, 0}};
  for (int side = 0; side < 2; ++side) {
    const double psi = side ? open - greater(source, target) : lesser(source, target);
    if (psi < 1e-10) continue;
    const Complex turn = phasor(psi / (2 * kPi));
    const bool upright = edge.direction.z != 0 || side == 0 || edge.n == 2;
    const bool source_is_nearer = (source <= target) == (side == 0);
    const Jones r = face_reflection(
        physics.permittivities[edge.material], upright ? physics.specular : 1,
        source_is_nearer ? turn.re : -turn.re, side ? -turn.im : turn.im, cos_beta, sin_beta);
    const Complex term = {re[2 + side], im[2 + side]};
    d = {d.beta + term * r.beta, d.phi + term * r.phi, d.mixed + term * r.mixed};
  }
  // -exp(-jπ/4) / (2n·sqrt(2πk)·sin β)
  const float size = sqrt(physics.wavelength / 2) / (4 * open * sin_beta);
  const Complex factor = {-size, size};
  const Vec3 phi_in = 1 / sin_beta * around, phi_out = unit(cross(edge.direction, out));
  const Complex beta = factor * dot(e, cross(phi_in, in)), phi = factor * dot(e, phi_in);
  return (d.beta * beta + d.mixed * phi) * cross(phi_out, out) +
         (d.phi * phi - d.mixed * beta) * phi_out;
}

// The amplitude behind a knife edge: J(ν) of ITU-R P.526, for ν above -0.78.
QC_FN double knife_amplitude(double nu) {
  const double v = nu - 0.1;
  return 0.451856 / (sqrt(v * v + 1) + v);  // 6.9 dB
}

// Metres of foliage on a straight leg.
QC_LONG_FN double foliage_depth(const Foliage& foliage, Vec3 from, Vec3 to) {
  if (lesser(from.z, to.z) >= foliage.top) return 0;
  const Vec3 way = to - from;
  const double whole = length(way);
  const int steps = int(whole / foliage.cell) + 1;
  int inside = 0;
  for (int i = 0; i < steps; ++i) {
    const Vec3 at = from + (i + 0.5) / steps * way;
    const Vec2 cell = 1 / foliage.cell * (plan(at) - foliage.origin);
    if (cell.x < 0 || cell.y < 0 || cell.x >= foliage.columns || cell.y >= foliage.rows) continue;
    const float* heights = foliage.heights + 2 * (int(cell.y) * foliage.columns + int(cell.x));
    inside += at.z >= heights[0] && at.z < heights[1];
  }
  return whole * inside / steps;
}

// The amplitude left after that depth: A = Am·(1 - exp(-d·γ/Am)) of ITU-R P.833.
QC_FN float foliage_transmission(const Physics& physics, float depth) {
  const float most = physics.foliage_max_db;
  return powf(10, -most * (1 - expf(-depth * physics.foliage_db_per_m / most)) / 20);
}
