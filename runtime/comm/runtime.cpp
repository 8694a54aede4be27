#include "comm/runtime.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <slope/mpi.hpp>
#include <slope/runtime.hpp>

#include "comm/errors.hpp"
#include "comm/launcher.hpp"
#include "comm/session.hpp"
#include "core/text.hpp"

namespace slope {
namespace {

namespace comm = detail::comm;

/// Only the outermost Runtime starts and ends anything.
int runtimes = 0;
std::terminate_handler previous_handler = nullptr;

[[noreturn]] void report_and_exit() {
  if (!std::current_exception()) previous_handler();
  const std::string message = detail::describe(std::current_exception());
  std::fflush(nullptr);
  const bool all = comm::all_ranks_failed();
  if (!all)
    std::fprintf(stderr, "slope: error: %s (on rank %d)\n", message.c_str(), comm::session().rank);
  else if (comm::session().rank == 0)
    std::fprintf(stderr, "slope: error: %s\n", message.c_str());
  if (!all) MPI_Abort(comm::session().world, 1);
  // The launcher kills all ranks when the first exits, so none may leave before the message is out.
  int ended = 0;
  if (comm::all_ranks_failed() && comm::session().owns_mpi && MPI_Finalized(&ended) == MPI_SUCCESS &&
      ended == 0) {
    // MPICH's launcher gives the status of the ranks that it killed, unless all have ended MPI.
    std::signal(SIGALRM, [](int) { _exit(1); });
    alarm(5);
    MPI_Finalize();
  }
  _exit(1);
}

void enter(std::optional<MPI_Comm> communicator) {
  if (runtimes > 0 && communicator) detail::fail("attach: a Runtime is already in scope; keep only one");
  if (runtimes == 0) {
    if (std::get_terminate() != report_and_exit) previous_handler = std::set_terminate(report_and_exit);
    comm::start_session(communicator);
  }
  ++runtimes;
}

}  // namespace

std::string detail::describe(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const std::bad_alloc&) {
    return "out of memory; lower SLOPE_MEMORY or use more nodes";
  } catch (const std::exception& known) {
    // The standard library's words for a null or an odd argv[n] say nothing of the likely cause.
    const std::string words = known.what();
    if (words.find("construction from null") != std::string::npos)
      return "a string was made from a null pointer; is an argument of the program missing?";
    if (words.starts_with("sto") && words.size() <= 6)
      return "std::" + words + " was given a text that is no number in its range";
    return words;
  } catch (const char* words) {
    return words;
  } catch (...) {
    return "an exception that is not a std::exception was thrown";
  }
}

void comm::require_runtime() {
  if (runtimes == 0 && launched_processes() > 1)
    fail("this is one of ", launched_processes(),
         " processes, but there is no slope::Runtime; start main with `slope::Runtime runtime(argc, argv);`");
}

Runtime::Runtime(int /*argc*/, char** /*argv*/) { enter(std::nullopt); }

Runtime::Runtime(detail::Attached) {}

Runtime attach(MPI_Comm communicator) {
  enter(communicator);
  return Runtime(detail::Attached{});
}

Runtime::~Runtime() {
  if (--runtimes > 0) return;
  try {
    if (std::uncaught_exceptions() == 0) comm::agree_on_ending();
  } catch (const Error&) {
    report_and_exit();
  }
  // A rank that unwinds alone must not wait in MPI_Finalize for others that wait for it. It leaves MPI
  // running, and the launcher ends the job when it exits.
  if (std::uncaught_exceptions() == 0 || comm::all_ranks_failed()) comm::end_session();
}

int Runtime::rank() const { return comm::session().rank; }
int Runtime::ranks() const { return comm::session().ranks; }

}  // namespace slope
