#pragma once

#include <atomic>
#include <stdexcept>
#include <utility>

// Lets a caller end long work that runs deep below it, such as a fit.

namespace ttserve {

class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

/// Whether the work of one thread is still wanted. A copy may go to the threads that help it.
class Interruption {
 public:
  /// While it lives, the work of this thread ends once `stop` is set.
  class Scope {
   public:
    explicit Scope(const std::atomic<bool>& stop) : outer_(std::exchange(current(), &stop)) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { current() = outer_; }

   private:
    const std::atomic<bool>* outer_;
  };

  /// Throws Interrupted.
  void check() const {
    if (stop_ != nullptr && stop_->load(std::memory_order_relaxed)) {
      throw Interrupted();
    }
  }

 private:
  static const std::atomic<bool>*& current() {
    thread_local const std::atomic<bool>* stop = nullptr;
    return stop;
  }

  const std::atomic<bool>* stop_ = current();
};

}  // namespace ttserve
