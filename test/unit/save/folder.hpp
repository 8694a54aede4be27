/// A folder that all ranks share for one test.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "comm/collective.hpp"

class InFolder : public testing::Test {
 protected:
  void SetUp() override {
    folder_ = testing::TempDir() + "slope-save-XXXXXX";
    const bool made = slope::detail::comm::rank() != 0 || mkdtemp(folder_.data()) != nullptr;
    folder_ = slope::detail::comm::broadcast(folder_);
    ASSERT_TRUE(made);
  }

  void TearDown() override {
    slope::detail::comm::barrier();
    slope::detail::comm::on_root([&] { std::filesystem::remove_all(folder_); });
  }

  std::string path(const std::string& name) const { return folder_ + "/" + name; }
  /// For a test that each rank runs on its own.
  std::string own_path(const std::string& name) const {
    return path(name + std::to_string(slope::detail::comm::rank()));
  }

 private:
  std::string folder_;
};
