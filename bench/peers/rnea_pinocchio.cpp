// Times Pinocchio's RNEA derivatives on the arm of a problem (see bridge/), read from standard
// input. It is compiled from the wheel's headers for this CPU, so no Python call is timed.
#include <benchmark/benchmark.h>

#include <iostream>
#include <nlohmann/json.hpp>
#include <pinocchio/algorithm/rnea-derivatives.hpp>

namespace {

using Json = nlohmann::json;

Eigen::VectorXd vector_of(const Json& list) {
  const auto values = list.get<std::vector<double>>();
  return Eigen::VectorXd::Map(values.data(), static_cast<Eigen::Index>(values.size()));
}

Eigen::MatrixXd matrix_of(const Json& rows) {
  Eigen::MatrixXd matrix(rows.size(), rows.at(0).size());
  for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
    matrix.row(row) = vector_of(rows.at(row));
  }
  return matrix;
}

/// Every joint turns about its z axis, which is Pinocchio's fastest kind of joint.
pinocchio::Model model_of(const Json& arm) {
  pinocchio::Model model;
  pinocchio::JointIndex joint = 0;
  for (const Json& link : arm.at("links")) {
    const pinocchio::SE3 placement(Eigen::Matrix3d(matrix_of(link.at("rotation"))),
                                   Eigen::Vector3d(vector_of(link.at("origin_m"))));
    joint = model.addJoint(joint, pinocchio::JointModelRZ(), placement, std::to_string(joint));
    model.appendBodyToJoint(
        joint, pinocchio::Inertia(link.at("mass_kg").get<double>(),
                                  Eigen::Vector3d(vector_of(link.at("centre_m"))),
                                  Eigen::Matrix3d(matrix_of(link.at("inertia_kg_m2")))));
  }
  return model;
}

struct Sample {
  Eigen::VectorXd q, dq, ddq;
  Eigen::MatrixXd by_q, by_dq;  ///< ttserve's answers.
};

void rnea_derivatives_per_node(benchmark::State& timing) {
  static const Json arm = Json::parse(std::cin).at("arm");
  const pinocchio::Model model = model_of(arm);
  pinocchio::Data data(model);
  std::vector<Sample> samples;
  double difference = 0;
  for (const Json& given : arm.at("samples")) {
    const Sample& sample = samples.emplace_back(
        Sample{vector_of(given.at("q")), vector_of(given.at("dq")), vector_of(given.at("ddq")),
               matrix_of(given.at("by_q")), matrix_of(given.at("by_dq"))});
    pinocchio::computeRNEADerivatives(model, data, sample.q, sample.dq, sample.ddq);
    difference = std::max({difference, (data.dtau_dq - sample.by_q).cwiseAbs().maxCoeff(),
                           (data.dtau_dv - sample.by_dq).cwiseAbs().maxCoeff()});
  }
  for ([[maybe_unused]] auto repeat : timing) {
    for (const Sample& sample : samples) {
      pinocchio::computeRNEADerivatives(model, data, sample.q, sample.dq, sample.ddq);
      benchmark::ClobberMemory();
    }
  }
  timing.SetItemsProcessed(timing.iterations() * static_cast<std::int64_t>(samples.size()));
  timing.counters["difference"] = difference;
}

}  // namespace

BENCHMARK(rnea_derivatives_per_node);
BENCHMARK_MAIN();
