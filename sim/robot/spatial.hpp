#pragma once

#include "sim/vectors.hpp"

// Featherstone's spatial algebra in the world frame, for a scalar that is a double or `Lanes`.
// Eigen does not take a vector register as a scalar, hence these few types of our own.

namespace ttserve::spatial {

template <class T>
struct Triple {
  T x, y, z;

  friend Triple operator+(const Triple& a, const Triple& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
  }
  friend Triple operator-(const Triple& a, const Triple& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  template <class Factor>
  friend Triple operator*(const Triple& a, const Factor& factor) {
    return {a.x * factor, a.y * factor, a.z * factor};
  }
  friend T dot(const Triple& a, const Triple& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend Triple cross(const Triple& a, const Triple& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};

/// A rotation, by its columns.
template <class T>
struct Frame {
  Triple<T> x, y, z;

  template <class Constant>
  Triple<T> operator*(const Eigen::MatrixBase<Constant>& local) const {
    return x * local.coeff(0) + y * local.coeff(1) + z * local.coeff(2);
  }
};

template <class T>
struct Symmetric {
  T xx, yy, zz, xy, xz, yz;

  friend Symmetric operator+(const Symmetric& a, const Symmetric& b) {
    return {a.xx + b.xx, a.yy + b.yy, a.zz + b.zz, a.xy + b.xy, a.xz + b.xz, a.yz + b.yz};
  }
  friend Triple<T> operator*(const Symmetric& m, const Triple<T>& v) {
    return {m.xx * v.x + m.xy * v.y + m.xz * v.z, m.xy * v.x + m.yy * v.y + m.yz * v.z,
            m.xz * v.x + m.yz * v.y + m.zz * v.z};
  }
};

/// (a·b) 1 − (a bᵀ + b aᵀ) / 2. With a = m b, the inertia of a mass m at b.
template <class T>
Symmetric<T> parallel_axis(const Triple<T>& a, const Triple<T>& b) {
  return {a.y * b.y + a.z * b.z,          a.x * b.x + a.z * b.z,
          a.x * b.x + a.y * b.y,          -0.5 * (a.x * b.y + a.y * b.x),
          -0.5 * (a.x * b.z + a.z * b.x), -0.5 * (a.y * b.z + a.z * b.y)};
}

/// R M Rᵀ
template <class T>
Symmetric<T> rotated(const Frame<T>& r, const Mat3& m) {
  const Frame<T> rm{r * m.col(0), r * m.col(1), r * m.col(2)};
  const Triple<T> first = rm.x * r.x.x + rm.y * r.y.x + rm.z * r.z.x;
  return {first.x,
          rm.x.y * r.x.y + rm.y.y * r.y.y + rm.z.y * r.z.y,
          rm.x.z * r.x.z + rm.y.z * r.y.z + rm.z.z * r.z.z,
          first.y,
          first.z,
          rm.x.y * r.x.z + rm.y.y * r.y.z + rm.z.y * r.z.z};
}

/// How fast a tensor changes whose body turns at `w`: [w] M − M [w].
template <class T>
Symmetric<T> turning_rate(const Triple<T>& w, const Symmetric<T>& m) {
  const Triple<T> x = cross(w, Triple<T>{m.xx, m.xy, m.xz});
  const Triple<T> y = cross(w, Triple<T>{m.xy, m.yy, m.yz});
  const Triple<T> z = cross(w, Triple<T>{m.xz, m.yz, m.zz});
  return {2.0 * x.x, 2.0 * y.y, 2.0 * z.z, x.y + y.x, x.z + z.x, y.z + z.y};
}

/// A motion or a force, at the world's origin.
template <class T>
struct Screw {
  Triple<T> angular, linear;

  friend Screw operator+(const Screw& a, const Screw& b) {
    return {a.angular + b.angular, a.linear + b.linear};
  }
  template <class Factor>
  friend Screw operator*(const Screw& a, const Factor& factor) {
    return {a.angular * factor, a.linear * factor};
  }
  friend T dot(const Screw& a, const Screw& b) {
    return dot(a.angular, b.angular) + dot(a.linear, b.linear);
  }
  friend Screw cross_motion(const Screw& v, const Screw& m) {
    return {cross(v.angular, m.angular), cross(v.angular, m.linear) + cross(v.linear, m.angular)};
  }
  friend Screw cross_force(const Screw& v, const Screw& f) {
    return {cross(v.angular, f.angular) + cross(v.linear, f.linear), cross(v.angular, f.linear)};
  }
};

template <class T>
struct Mass {
  double mass_kg;
  Triple<T> first_moment;
  Symmetric<T> about_origin;

  friend Mass operator+(const Mass& a, const Mass& b) {
    return {a.mass_kg + b.mass_kg, a.first_moment + b.first_moment,
            a.about_origin + b.about_origin};
  }
  friend Screw<T> operator*(const Mass& m, const Screw<T>& v) {
    return {m.about_origin * v.angular + cross(m.first_moment, v.linear),
            v.linear * m.mass_kg - cross(m.first_moment, v.angular)};
  }
};

}  // namespace ttserve::spatial
