// Draws line plots with gnuplot.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"

namespace segue {

struct Plot {
  struct Series {
    std::string name;
    std::vector<std::pair<double, double>> points;
  };

  // Adds a point to the series of this name, creating the series if need be.
  void Add(const std::string& name, double x, double y);

  std::string title;
  std::string x_label;
  std::string y_label;
  bool log_y = false;
  bool from_zero = true;
  // When set, x is an index into these.
  std::vector<std::string> x_names;
  std::vector<Series> series;
};

// Fails unless the path ends in .png or .svg and gnuplot is installed.
absl::Status CanDraw(const std::string& path);
absl::Status Draw(const Plot& plot, const std::string& path);

}  // namespace segue
