// A Collection gives what `open` gives for the sources, one array at a time, in batches and as a stack.
// RUN: %cxx %s -o %t.exe -lslope_pack -lslope
// RUN: %python %S/Inputs/collection.py %t
// RUN: cd %t && env OMP_NUM_THREADS=3 %t.exe | FileCheck %s
// RUN: env SLOPE_CHUNK=2,3,4 SLOPE_MEMORY=1M OMP_NUM_THREADS=3 %t.exe stack | FileCheck %s --check-prefix=STACK
// RUN: %mpirun -n 3 %t.exe stack | FileCheck %s --check-prefix=STACK
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <iostream>
#include <numeric>
#include <slope/collection.hpp>
#include <slope/slope.hpp>

namespace {

template <class T>
bool same_bits(const std::vector<T>& a, const std::vector<T>& b) {
  return std::ranges::equal(a, b, [](T x, T y) { return x == y || (std::isnan(x) && std::isnan(y)); });
}

template <class T>
void show(const slope::SmallArray<T>& array) {
  for (const slope::Index extent : array.shape) std::cout << extent << " x ";
  for (const T value : array.values) std::cout << '[' << +value << ']';
  std::cout << '\n';
}

template <class Body>
void refused(Body body) {
  try {
    body();
    std::cout << "accepted\n";
  } catch (const slope::Error& error) {
    std::cout << error.what() << '\n';
  }
}

SLOPE_UDF double slant(slope::Stencil<double> s) { return s(-1, 1) - 2 * s(1, 0); }

void check_stack(const slope::Runtime& runtime) {
  std::vector<std::string> names;
  for (int n = 0; n < 50; ++n) names.push_back("star" + std::to_string(n * 7 % 40));
  // The stack outlives its Collection.
  const auto stack = slope::Collection("stars.h5").stack<double>(names);
  std::vector<double> expected;
  for (const std::string& name : names)
    std::ranges::copy(slope::open<double>("stars-source.h5", name).apply(slant).to_vector(),
                      std::back_inserter(expected));
  const bool same = stack.shape() == slope::Shape{50, 9, 7} && stack.apply(slant).to_vector() == expected;
  const double cell = stack.at(0, 3).at(0, 2).at(0, 1).to_vector()[0];
  if (runtime.rank() == 0) std::cout << "stack " << same << ' ' << cell << '\n';
  // STACK: stack 1 2115
}

/// Large enough for several threads.
std::vector<std::string> many_stars() {
  std::vector<std::string> names(2000);
  for (int n = 0; n < 2000; ++n) names[n] = "star" + std::to_string(n * 7 % 40);
  return names;
}

bool reads_many_stars() {
  int n = 0;
  for (const auto& star : slope::Collection("stars.h5").read<int>(many_stars())) {
    std::vector<int> expected(63);
    std::iota(expected.begin(), expected.end(), n++ * 7 % 40 * 100);
    if (star.values != expected) return false;
  }
  return n == 2000;
}

}  // namespace

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  check_stack(runtime);
  // CHECK: stack 1 2115
  if (argc > 1) return 0;

  const slope::Collection all("all.h5");
  int compared = 0;
  for (const std::string& name : all.names()) {
    if (!name.starts_with("types/") && !name.starts_with("cf/") && name != "gzip" && name != "view" &&
        name != "large")
      continue;
    if (name == "types/c8") continue;
    const auto source = slope::open<double>("all-source.h5", name);
    const auto array = all.read<double>(name);
    if (array.shape != source.shape() || !same_bits(array.values, source.to_vector()))
      std::cout << name << " differs\n";
    ++compared;
  }
  std::cout << compared << " compared, sorted " << std::ranges::is_sorted(all.names()) << '\n';
  // CHECK-NEXT: 16 compared, sorted 1

  for (const auto& array : all.read<float>({"cf/packed", "/scalar", "empty", "null", "cf/blocks", "scalar"}))
    show(array);
  // CHECK-NEXT: 3 x [10.5][nan][11.5]
  // CHECK-NEXT: {{^}}[2.5]
  // CHECK-NEXT: 0 x 21 x {{$}}
  // CHECK-NEXT: 0 x {{$}}
  // CHECK-NEXT: 2 x 2 x [1][2][3][4]
  // CHECK-NEXT: {{^}}[2.5]
  show(all.read<std::int8_t>("typed"));
  // CHECK-NEXT: 2 x [1][2]
  std::cout << std::ranges::count(all.read<bool>("types/?").values, true) << all.contains("grid")
            << all.contains("gri") << all.shape("twin").size() << all.read<float>({"x", "x"}).size()
            << all.read<float>(std::vector<std::string>()).size()
            << all.stack<float>({"empty", "empty"}).size() << '\n';
  // CHECK-NEXT: 29103200

  const slope::Collection habits("habits.h5");
  for (const auto& array : habits.read<float>({"short", "enum"})) show(array);
  // CHECK-NEXT: 3 x [1][nan][nan]
  // CHECK-NEXT: 2 x [1][nan]
  std::cout << habits.read<int>("lzf").values.back() << '\n';
  // CHECK-NEXT: {{^}}2199
  refused([&] { habits.read<float>("bare"); });
  // CHECK-NEXT: 'bare' {{.*}} netCDF dimension

  refused([&] { all.read<float>("gird"); });
  // CHECK-NEXT: there is no array 'gird' in 'all.h5'{{.*}}'grid'
  refused([&] { all.read<int>("scalar"); });
  // CHECK-NEXT: cannot read 'scalar' in 'all.h5': the value 2.5 {{.*}}int32
  refused([&] { all.read<bool>("grid"); });
  // CHECK-NEXT: the value 2 at (0, 0, 2)
  refused([&] { all.read<int>("cf/packed"); });
  // CHECK-NEXT: 'cf/packed' {{.*}} scale_factor
  refused([&] { all.read<float>("words"); });
  // CHECK-NEXT: 'words' {{.*}} no numbers
  refused([&] { all.read<float>("record"); });
  // CHECK-NEXT: 'record' {{.*}} compound
  refused([&] { all.stack<float>({"grid", "x"}); });
  // CHECK-NEXT: cannot stack 'x' of shape (6) on 'grid' of shape (4, 5, 6)
  refused([&] { all.stack<float>({}); });
  // CHECK-NEXT: at least one name

  std::cout << "batch " << reads_many_stars() << std::flush;
  if (fork() == 0) {
    alarm(20);
    _exit(reads_many_stars() ? 0 : 1);
  }
  int status = -1;
  wait(&status);
  std::cout << ", after a fork " << status << '\n';
  // CHECK-NEXT: batch 1, after a fork 0
  refused([] { slope::Collection("bad-cells.h5").read<int>(many_stars()); });
  // CHECK-NEXT: 'star5' fails its checksum

  const auto read_star = [](const char* pack) {
    refused([&] { slope::Collection(pack).read<float>("star5"); });
  };
  read_star("absent.h5");
  // CHECK-NEXT: 'absent.h5'
  read_star("stars-source.h5");
  // CHECK-NEXT: 'stars-source.h5' is not a pack
  read_star("later.h5");
  // CHECK-NEXT: is a pack of version 2
  read_star("short.h5");
  // CHECK-NEXT: 'short.h5' is damaged
  read_star("bad-table.h5");
  // CHECK-NEXT: the table of arrays fails its checksum
  read_star("bad-cells.h5");
  // CHECK-NEXT: 'star5' fails its checksum
}
