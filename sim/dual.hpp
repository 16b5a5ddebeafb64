#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <compare>
#include <cstring>

namespace ttserve {

/// The derivatives of a number by N variables, held in the CPU's vector registers.
template <int N>
class Slopes {
 public:
  [[gnu::always_inline]] Slopes() {
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      packs_[k] = typename Packs::Pack{};
    }
  }

  // Copies go pack by pack. GCC makes a trivial copy in pieces of another
  // width than the arithmetic's, and each next load then stalls.
  [[gnu::always_inline]] Slopes(const Slopes& other) { *this = other; }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  [[gnu::always_inline]] Slopes& operator=(const Slopes& other) {
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      packs_[k] = other.packs_[k];
    }
    return *this;
  }

  [[nodiscard]] double operator[](int variable) const {
    return packs_[variable / width][variable % width];
  }

  /// Of the variable itself.
  [[gnu::always_inline]] static Slopes unit(int variable) {
    // Loaded whole: a vector load stalls on a lane that was just stored alone.
    static constexpr auto one_in_the_middle = [] {
      std::array<double, 2 * pack_count * width> lanes{};
      lanes[pack_count * width] = 1;
      return lanes;
    }();
    const double* lanes = one_in_the_middle.data() + pack_count * width - variable;
    Slopes slopes;
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      typename Packs::Pack pack;
      std::memcpy(&pack, lanes + k * width, sizeof pack);
      slopes.packs_[k] = pack;
    }
    return slopes;
  }

  /// Writes N numbers.
  [[gnu::always_inline]] void store(double* slopes) const {
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      const auto pack = packs_[k];
      std::memcpy(slopes + k * width, &pack, std::min(width, N - k * width) * sizeof(double));
    }
  }

  [[gnu::always_inline]] friend Slopes operator+(const Slopes& a, const Slopes& b) {
    Slopes sum;
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      sum.packs_[k] = a.packs_[k] + b.packs_[k];
    }
    return sum;
  }

  [[gnu::always_inline]] friend Slopes operator-(const Slopes& a, const Slopes& b) {
    Slopes difference;
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      difference.packs_[k] = a.packs_[k] - b.packs_[k];
    }
    return difference;
  }

  [[gnu::always_inline]] friend Slopes operator*(const Slopes& a, double factor) {
    Slopes product;
#pragma GCC unroll 8
    for (int k = 0; k < pack_count; ++k) {
      product.packs_[k] = a.packs_[k] * factor;
    }
    return product;
  }

 private:
#ifdef __AVX__
  static constexpr int width = 4;
#else
  static constexpr int width = 2;
#endif
  static constexpr int pack_count = (N + width - 1) / width;

  struct Packs {
    using Pack [[gnu::vector_size(width * sizeof(double))]] = double;
    Pack packs[pack_count];

    Pack& operator[](int k) { return packs[k]; }
    const Pack& operator[](int k) const { return packs[k]; }
  };

  Packs packs_;
};

/// A number with its exact derivatives by N variables: forward-mode differentiation. It serves as
/// an Eigen scalar, and mixes with double. Comparisons see the value alone.
template <int N>
struct Dual {
  double value = 0;
  Slopes<N> slopes;

  Dual() = default;
  Dual(double constant) : value(constant) {}
  Dual(double number, const Slopes<N>& derivatives) : value(number), slopes(derivatives) {}

  /// Variable number `index`, at a value.
  static Dual variable(double at, int index) { return {at, Slopes<N>::unit(index)}; }

  /// f(x), given f and f' at this x.
  [[nodiscard, gnu::always_inline]] Dual chain(double f, double slope) const {
    return {f, slopes * slope};
  }

  [[gnu::always_inline]] friend Dual operator-(const Dual& a) { return a.chain(-a.value, -1); }

  [[gnu::always_inline]] friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.slopes + b.slopes};
  }
  [[gnu::always_inline]] friend Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.slopes - b.slopes};
  }
  [[gnu::always_inline]] friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.slopes * b.value + b.slopes * a.value};
  }
  [[gnu::always_inline]] friend Dual operator/(const Dual& a, const Dual& b) {
    const double quotient = a.value / b.value;
    return {quotient, (a.slopes - b.slopes * quotient) * (1 / b.value)};
  }

  [[gnu::always_inline]] friend Dual operator+(const Dual& a, double b) {
    return {a.value + b, a.slopes};
  }
  [[gnu::always_inline]] friend Dual operator-(const Dual& a, double b) {
    return {a.value - b, a.slopes};
  }
  [[gnu::always_inline]] friend Dual operator*(const Dual& a, double b) {
    return a.chain(a.value * b, b);
  }
  [[gnu::always_inline]] friend Dual operator/(const Dual& a, double b) {
    return a.chain(a.value / b, 1 / b);
  }

  [[gnu::always_inline]] friend Dual operator+(double a, const Dual& b) { return b + a; }
  [[gnu::always_inline]] friend Dual operator-(double a, const Dual& b) {
    return b.chain(a - b.value, -1);
  }
  [[gnu::always_inline]] friend Dual operator*(double a, const Dual& b) { return b * a; }
  [[gnu::always_inline]] friend Dual operator/(double a, const Dual& b) {
    const double quotient = a / b.value;
    return b.chain(quotient, -quotient / b.value);
  }

  template <class Other>
  [[gnu::always_inline]] Dual& operator+=(const Other& other) {
    return *this = *this + other;
  }
  template <class Other>
  [[gnu::always_inline]] Dual& operator-=(const Other& other) {
    return *this = *this - other;
  }
  template <class Other>
  [[gnu::always_inline]] Dual& operator*=(const Other& other) {
    return *this = *this * other;
  }
  template <class Other>
  [[gnu::always_inline]] Dual& operator/=(const Other& other) {
    return *this = *this / other;
  }

  friend bool operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
  friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) {
    return a.value <=> b.value;
  }

  friend Dual sqrt(const Dual& a) {
    const double root = std::sqrt(a.value);
    return a.chain(root, 0.5 / root);
  }
  friend Dual exp(const Dual& a) {
    const double power = std::exp(a.value);
    return a.chain(power, power);
  }
  friend Dual log(const Dual& a) { return a.chain(std::log(a.value), 1 / a.value); }
  friend Dual sin(const Dual& a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
  friend Dual cos(const Dual& a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
  friend Dual abs(const Dual& a) { return a.chain(std::abs(a.value), a.value < 0 ? -1 : 1); }
};

/// For code that is generic in its scalar and must branch on a plain number.
inline double value_of(double number) { return number; }

template <int N>
double value_of(const Dual<N>& number) {
  return number.value;
}

}  // namespace ttserve

// NOLINTBEGIN(readability-identifier-naming): Eigen fixes these names.
template <int N>
struct Eigen::NumTraits<ttserve::Dual<N>> : Eigen::NumTraits<double> {
  using Real = ttserve::Dual<N>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = double;
  enum { RequireInitialization = 1 };
};
// NOLINTEND(readability-identifier-naming)

template <int N, class Operation>
struct Eigen::ScalarBinaryOpTraits<ttserve::Dual<N>, double, Operation> {
  using ReturnType = ttserve::Dual<N>;
};

template <int N, class Operation>
struct Eigen::ScalarBinaryOpTraits<double, ttserve::Dual<N>, Operation> {
  using ReturnType = ttserve::Dual<N>;
};
