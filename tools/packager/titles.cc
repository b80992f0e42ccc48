#include "tools/packager/titles.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "google/protobuf/stubs/common.h"

namespace segue::packager {
namespace {

std::string Chapters(size_t count) {
  return absl::StrCat(count, count == 1 ? " chapter" : " chapters");
}

}  // namespace

FittedTitle FitTitle(absl::string_view title) {
  std::string line(title);
  std::replace_if(line.begin(), line.end(), absl::ascii_iscntrl, ' ');
  absl::RemoveExtraAsciiWhitespace(&line);
  std::string text = line.substr(0, kMaxTitleBytes);
  while (!google::protobuf::internal::IsStructurallyValidUTF8(
      text.data(), static_cast<int>(text.size()))) {
    text.pop_back();
  }
  absl::StripTrailingAsciiWhitespace(&text);
  return {text, text.size() < line.size()};
}

std::vector<std::string> AddChapters(std::vector<InputChapter> chapters,
                                     absl::Duration start,
                                     absl::Duration length,
                                     v1::ClipSummary& summary) {
  std::stable_sort(chapters.begin(), chapters.end(),
                   [](const auto& a, const auto& b) { return a.at < b.at; });
  const auto time_of = [&](size_t i) {
    return std::max(chapters[i].at - start, absl::ZeroDuration());
  };
  size_t outside = 0;
  size_t surplus = 0;
  size_t shortened = 0;
  for (size_t i = 0; i < chapters.size(); ++i) {
    if (time_of(i) >= length ||
        (i + 1 < chapters.size() && time_of(i + 1) == time_of(i))) {
      ++outside;
    } else if (summary.chapters_size() == kMaxChapters) {
      ++surplus;
    } else {
      const FittedTitle title = FitTitle(chapters[i].title);
      if (title.shortened) ++shortened;
      v1::Chapter& chapter = *summary.add_chapters();
      chapter.set_at_us(absl::ToInt64Microseconds(time_of(i)));
      chapter.set_title(title.text.empty() ? absl::StrCat("Chapter ", i + 1)
                                           : title.text);
    }
  }
  std::vector<std::string> notices;
  if (outside > 0) {
    notices.push_back(absl::StrCat("left out ", Chapters(outside),
                                   " with no time inside the clip"));
  }
  if (surplus > 0) {
    notices.push_back(absl::StrCat("left out ", Chapters(surplus),
                                   " after the first ", kMaxChapters));
  }
  if (shortened > 0) {
    notices.push_back(absl::StrCat("shortened the title of ",
                                   Chapters(shortened), " to ", kMaxTitleBytes,
                                   " bytes"));
  }
  return notices;
}

}  // namespace segue::packager
