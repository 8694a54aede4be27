/// Puts the dimensions and coordinates of one result into its group, reusing those that are there.
#pragma once

#include <map>
#include <set>

#include "labels/dataset_labels.hpp"

namespace slope::detail {

/// Bit n is set when axis n is unlimited.
unsigned unlimited_axes(const DatasetLabels& labels);

/// The caller holds the Lock.
class CoordinateWriter {
 public:
  CoordinateWriter(hid_t file, const std::string& path, const DatasetLabels& labels);

  /// Gives `dataset` its dimensions, and writes the other coordinates.
  void write(hid_t dataset, const Coords& shape);

  /// What a coordinate is called in the file; empty when there is none of that name.
  std::string name_in_file(const std::string& name) const;
  /// An attribute that names coordinates, with their names in the file. Nothing when one is not there.
  std::optional<Attribute> with_names_in_file(const Attribute& attribute) const;

 private:
  using Matches = std::function<bool(hid_t existing)>;
  using Create = std::function<h5::Id(const std::string& path)>;

  /// The first of `name`, `name_1`... that holds a dataset which `matches`, or that is free.
  std::string place(std::string name, const Matches& matches, const Create& create);
  std::string bare_dimension(const std::string& name, Index length, bool is_unlimited);
  /// `dimensions` are empty for a scale.
  std::string variable(const Coordinate& coordinate, const std::vector<std::string>& dimensions,
                       bool is_scale);
  std::vector<std::string> dimensions_of(const Coordinate& coordinate);
  bool is_identical(hid_t existing, const Coordinate& coordinate) const;
  void write_bounds(const Coordinate& coordinate, const std::string& name);
  void write_references();
  h5::Id open(const std::string& name) const;

  hid_t file_;
  std::string group_, leaf_;
  const DatasetLabels& labels_;
  /// The scale of each of the result's axes.
  std::vector<std::string> axes_;
  std::map<std::string, std::string> renamed_;
  std::set<std::string> used_, created_;
  bool has_swept_ = false;
};

}  // namespace slope::detail
