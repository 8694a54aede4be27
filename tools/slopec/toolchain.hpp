/// The compiler that builds a Slope program, and the options that it needs.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace slope::tool {

using Words = std::vector<std::string>;

Words operator+(Words a, const Words& b);

/// The folder of that name beside the one that slopec is in.
std::string own_folder(const char* name);

/// $CXX, which may be several words, or c++.
Words compiler();
Words compile_options(bool fast_math);
/// Leaves out the copies of each kernel for the vector units that this machine would not use.
Words this_machine_only();
Words link_options();
/// What starts that many ranks under the MPI that Slope was built with.
Words launcher(std::int64_t ranks);

/// Quoted for a shell only when it must be.
std::string shell_word(const std::string& word);

/// Runs a command with this process's streams, and says whether it succeeded. Its stderr may be another
/// descriptor.
bool succeeds(const Words& command, int errors = 2);
/// The exit status of a child, or as in a shell 128 and the signal that ended it.
int wait_for(int child);
/// Turns this process into the command.
[[noreturn]] void become(const Words& command);

}  // namespace slope::tool
