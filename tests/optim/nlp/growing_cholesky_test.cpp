#include "optim/nlp/growing_cholesky.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "sim/random.hpp"

namespace ttserve::nlp {
namespace {

TEST(GrowingCholesky, SolvesWithWhicheverRowsItHolds) {
  constexpr int size = 12;
  Random random(1);
  const Eigen::MatrixXd root =
      Eigen::MatrixXd::NullaryExpr(size, 2 * size, [&] { return random.normal(); });
  const Eigen::MatrixXd matrix = root.lazyProduct(root.transpose());
  std::vector<int> rows(7);
  std::iota(rows.begin(), rows.end(), 0);
  GrowingCholesky factor(size);
  factor.factor(7, [&](int k, auto column) { column = matrix.col(k).segment(k, 7 - k); });
  const auto expect_solved = [&] {
    Eigen::VectorXd x = Eigen::VectorXd::Ones(std::ssize(rows));
    factor.solve(x.data());
    const Eigen::MatrixXd held = matrix(rows, rows);
    EXPECT_LT((held.lazyProduct(x).array() - 1).abs().maxCoeff(), 1e-9);
  };
  expect_solved();
  int next = 7;
  for (const int place : {0, 6, 3, 5, 1}) {
    factor.remove(place);
    rows.erase(rows.begin() + place);
    expect_solved();
    rows.push_back(next++);
    Eigen::VectorXd column = matrix(rows, rows.back());
    factor.append(column.data());
    expect_solved();
  }
}

}  // namespace
}  // namespace ttserve::nlp
