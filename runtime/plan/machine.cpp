#include "plan/machine.hpp"

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "core/memory.hpp"
#include "core/settings.hpp"

namespace slope::detail {

Machine this_machine() {
  return {comm::rank(),       comm::ranks(),        settings().threads,
          core_cache_bytes(), allowance(Use::work), allowance(Use::decoded)};
}

}  // namespace slope::detail
