// Runs the tests inside a Runtime, so that the same program works alone and under mpirun.
#include <gtest/gtest.h>

#include <slope/runtime.hpp>

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  const slope::Runtime runtime(argc, argv);
  return RUN_ALL_TESTS();
}
