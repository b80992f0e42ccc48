#include "tools/sim/study/plot.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/system/scratch_dir.h"
#include "tools/system/subprocess.h"

namespace segue {
namespace {

// Okabe and Ito's colours, which colour-blind readers can tell apart.
constexpr const char* kColours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                    "#e69f00", "#56b4e9", "#000000"};
constexpr int kPointTypes[] = {7, 4, 9, 12, 2, 10, 1, 6, 5};
constexpr size_t kMaxMarkedPoints = 24;

// gnuplot substitutes nothing in single quotes. Backquotes, which could run a
// command, are removed anyway.
std::string Quoted(absl::string_view text) {
  return absl::StrCat(
      "'",
      absl::StrReplaceAll(
          text, {{"'", "\u2019"}, {"`", ""}, {"\n", " "}, {"\\", "/"}}),
      "'");
}

std::string Script(const Plot& plot, bool svg) {
  std::string script = absl::StrCat(
      "set encoding utf8\nset terminal ",
      svg ? "svg background 'white'" : "pngcairo",
      " size 720,400 font 'sans,10' noenhanced\n",
      "set key outside right top Left reverse\n",
      "set grid linecolor '#cccccc'\nset border 3\nset tics nomirror\n",
      "set title ", Quoted(plot.title), "\nset xlabel ", Quoted(plot.x_label),
      "\nset ylabel ", Quoted(plot.y_label), "\n",
      plot.log_y ? "set logscale y\nset format y '%g'\n" : "");
  if (plot.from_zero && !plot.log_y) script += "set yrange [0:*]\n";
  for (size_t i = 0; i < plot.x_names.size(); ++i) {
    absl::StrAppend(&script, "set xtics ", i == 0 ? "" : "add ", "(",
                    Quoted(plot.x_names[i]), " ", i, ")\n");
  }
  if (!plot.x_names.empty()) script += "set offsets 0.3, 0.3, 0, 0\n";
  std::vector<std::string> lines;
  std::string data;
  for (const Plot::Series& series : plot.series) {
    const size_t i = lines.size();
    lines.push_back(absl::StrFormat(
        "'-' title %s with linespoints linewidth 2 linecolor '%s' pointtype %d",
        Quoted(series.name), kColours[i % std::size(kColours)],
        series.points.size() > kMaxMarkedPoints
            ? -1
            : kPointTypes[i % std::size(kPointTypes)]));
    for (const auto& [x, y] : series.points) {
      absl::StrAppendFormat(&data, "%.10g %.10g\n", x, y);
    }
    data += "e\n";
  }
  return absl::StrCat(script, "plot ", absl::StrJoin(lines, ", "), "\n", data);
}

}  // namespace

void Plot::Add(const std::string& name, double x, double y) {
  for (Series& known : series) {
    if (known.name == name) return known.points.push_back({x, y});
  }
  series.push_back({name, {{x, y}}});
}

absl::Status CanDraw(const std::string& path) {
  if (!absl::EndsWithIgnoreCase(path, ".png") &&
      !absl::EndsWithIgnoreCase(path, ".svg")) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, ": a plot's name must end in .png or .svg"));
  }
  if (RunProcess({"gnuplot", "--version"}).ok()) return absl::OkStatus();
  return absl::NotFoundError(
      "plots need gnuplot; install it with `apt install gnuplot-nox`");
}

absl::Status Draw(const Plot& plot, const std::string& path) {
  RETURN_IF_ERROR(CanDraw(path));
  ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
  const std::string script = scratch.path() + "/plot.gp";
  RETURN_IF_ERROR(WriteTextFile(
      script, Script(plot, absl::EndsWithIgnoreCase(path, ".svg"))));
  ASSIGN_OR_RETURN(const ProcessResult drawn,
                   RunProcess({"gnuplot", "--default-settings", script}));
  if (drawn.exit_code != 0) {
    return absl::InternalError(absl::StrCat("gnuplot failed: ", drawn.errors));
  }
  return WriteTextFile(path, drawn.output);
}

}  // namespace segue
