// Runs the saves that its arguments describe.
#include "store.hpp"

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  run_saves({argv + 1, argv + argc});
}
