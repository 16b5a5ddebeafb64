#pragma once

#include <dlfcn.h>

#include <IpIpoptApplication.hpp>
#include <mutex>
#include <string>

#include "sim/input_error.hpp"

namespace ttserve {

/// Held from an Ipopt application's creation to its end: MUMPS keeps global state for that long.
inline std::mutex& ipopt_lock() {
  static std::mutex turn;
  return turn;
}

using IpoptFactory = decltype(&IpoptApplicationFactory);

/// An Ipopt that starts MPI as it loads is not linked, but opened when it is first asked for.
inline IpoptFactory ipopt_factory() {
#ifdef TTSERVE_IPOPT_LIBRARY
  static const IpoptFactory factory = [] {
    void* const library = dlopen(TTSERVE_IPOPT_LIBRARY, RTLD_NOW | RTLD_GLOBAL);
    void* const found = library != nullptr ? dlsym(library, "IpoptApplicationFactory") : nullptr;
    if (found == nullptr) {
      throw InputError(std::string("the solver \"ipopt\" cannot be loaded: ") + dlerror());
    }
    return reinterpret_cast<IpoptFactory>(found);
  }();
  return factory;
#else
  return &IpoptApplicationFactory;
#endif
}

}  // namespace ttserve
