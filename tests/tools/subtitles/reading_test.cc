// However a subtitle file is saved, it gives the clean file's cues or an error.
#include <algorithm>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/text_file.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tools/subtitles/language.h"
#include "tools/subtitles/packets.h"
#include "tools/subtitles/sidecar.h"

namespace segue::subtitles {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;
using Examples = std::vector<std::pair<std::string, std::string>>;

constexpr char kTimes[] = "00:00:01,000 --> 00:00:02,000\n";

// "1000-2000 Hello|3000-4000 Bye", or the error.
std::string Show(const absl::StatusOr<Cues>& cues) {
  if (!cues.ok()) return std::string(cues.status().message());
  return absl::StrJoin(
      cues->list, "|", [](std::string* out, const TextCue& cue) {
        absl::StrAppend(out, absl::ToInt64Milliseconds(cue.from), "-",
                        absl::ToInt64Milliseconds(cue.until), " ", cue.text);
      });
}

std::string Read(absl::string_view bytes, const std::string& encoding = "") {
  return Show(ReadSubtitles(bytes, encoding));
}

TEST(Language, EverySpellingGivesOneTag) {
  for (const auto& [text, tag] : Examples{{"ger", "de"},
                                          {"deu", "de"},
                                          {" DE ", "de"},
                                          {"German", "de"},
                                          {"fre", "fr"},
                                          {"iw", "he"},
                                          {"pt_br", "pt-BR"},
                                          {"zh-hans", "zh-Hans"},
                                          {"spa-419", "es-419"},
                                          {"haw", "haw"},
                                          {"en-x-ab", "en-x-ab"},
                                          {"und", "und"},
                                          {"", "und"}}) {
    EXPECT_EQ(LanguageTag(text), tag);
  }
  for (const char* text : {"xx", "d", "de-", "de.2", "../a", "de\"", "talk"}) {
    EXPECT_EQ(LanguageTag(text), std::nullopt) << text;
  }
}

TEST(Language, TracksInOneLanguageAreNumbered) {
  TrackIds ids;
  const std::vector<std::string> given = {ids.Next("de"), ids.Next("en"),
                                          ids.Next("de"), ids.Next("de")};
  EXPECT_THAT(given, ElementsAre("de", "en", "de.2", "de.3"));
}

TEST(Sidecar, TheLanguageIsGivenOrEndsTheName) {
  for (const auto& [argument, expected] : Examples{
           {"ger=a=b.en.srt", "de a=b.en.srt"},
           {"x/talk.pt_BR.vtt", "pt-BR x/talk.pt_BR.vtt"},
           {"talk.English.Forced.srt", "en talk.English.Forced.srt forced"},
           {"talk.en.hi.srt", "en talk.en.hi.srt"},
           {"talk.hi.srt", "hi talk.hi.srt"},
           {"fr.srt", "fr fr.srt"},
           {"talk.old.srt", "und talk.old.srt"},
           {"my-holiday.srt", "und my-holiday.srt"},
           {"Let.It.Be.srt", "und Let.It.Be.srt"},
           {"do.it.srt", "und do.it.srt"}}) {
    const Sidecar sidecar = ParseSidecarArgument(argument, "do.it.mp4").value();
    EXPECT_EQ(absl::StrCat(sidecar.language, " ", sidecar.path,
                           sidecar.forced ? " forced" : ""),
              expected);
  }
  EXPECT_THAT(ParseSidecarArgument("jp=a.srt", "").status().ToString(),
              HasSubstr("'jp' is not a language"));
  EXPECT_FALSE(ParseSidecarArgument("de=", "").ok());
}

TEST(Srt, TimesAreReadHoweverTheyAreTyped) {
  for (const char* times :
       {"00:00:01,500 --> 00:01:02,000", "0:0:1.5-->0:1:2",
        "00:01.500 --> 01:02.000", "00:00:01:500 -> 00:01:02:000",
        "00: 00: 01, 50 - -> 00: 01: 02, 00",
        "00.00.01,5004 \u2014> 00.01.02,0", "0:00:01.500,0:01:02.000",
        "00:00:01,500 --&gt; 00:01:02,000", "7 00:00:01,500 --> 00:01:02,000",
        "00:00:01,500 --> 00:01:02,000  X1:40 X2:600 Y1:20 Y2:50",
        "\t00:01.500 --> 01:02.000 align:start position:10%"}) {
    EXPECT_EQ(Read(absl::StrCat("1\n", times, "\nHi\n")), "1500-62000 Hi")
        << times;
  }
  EXPECT_EQ(Read("-00:00:01,000 --> 00:00:02,000 Hi\n"), "0-2000 Hi");
}

TEST(Srt, TimesThatCannotBeReadNameTheirLine) {
  for (const char* times :
       {"00:00:03,000 --> 00:00:O4,000", "00:00:03,000 -->", "00:00:03,000",
        "00:00:03:12 --> 00:00:04:00", "00:75:03,000 --> 00:76:04,000",
        "O0:00:03,000 --> 00:00:04,000", "3,5 --> 4,5"}) {
    EXPECT_THAT(Read(absl::StrCat("1\n", kTimes, "a\n\n2\n", times, "\nb\n")),
                StartsWith(absl::StrCat("line 6: cannot read the times in '",
                                        times, "'")));
  }
}

TEST(Srt, ACueWithoutTimesIsNotJoinedToTheOneBefore) {
  EXPECT_EQ(Read(absl::StrCat("1\n", kTimes, "a\n\n2\nb\n")),
            "line 6: cue 2 has no times before its text");
}

TEST(Srt, TextThatLooksLikeStructureIsKept) {
  for (const char* text : {"1984", "Open\n10:30 - 11:00", "left --> right",
                           "NOTE this", "Dialogue: none", "Count\n3\n2"}) {
    const std::string expected =
        absl::StrCat("1000-2000 ", text, "|3000-4000 b");
    const char* const next = "00:00:03,000 --> 00:00:04,000\nb";
    EXPECT_EQ(Read(absl::StrCat("1\n", kTimes, text, "\n\n2\n", next)),
              expected);
    EXPECT_EQ(Read(absl::StrCat(kTimes, text, "\n", next)), expected);
  }
}

TEST(Srt, StylingIsDroppedAndAllElseIsText) {
  for (const auto& [styled, plain] :
       Examples{{"{\\an8}<I>a</I> <font color=\"#f00\">b</ font>", "a b"},
                {"<v.loud Ann Lee>a<00:00:01.500><c.x> b</c><br/>c", "a b\nc"},
                {"<ruby>\u6f22<rt>kan</ruby>", "\u6f22(kan)"},
                {"&lt;i&gt; &amp;amp; &eacute;&#x20AC;&#128512;&yuml;",
                 "<i> &amp; \u00e9\u20ac\U0001f600\u00ff"},
                {"a&#10;&#10;&#13;b\x07", "a\nb"}}) {
    EXPECT_EQ(Read(kTimes + styled), "1000-2000 " + plain);
  }
  for (const std::string text :
       {"<script>alert(1)</script>", "a < b > c", "a <b and c> d", "I <3 {you}",
        "<img src=x onerror=f()>", "AT&T; &#xD800; &", "C:\\New"}) {
    EXPECT_EQ(Read(kTimes + text), "1000-2000 " + text);
  }
}

TEST(Srt, CuesThatEndTooSoonGiveANotice) {
  const auto cues = ReadSubtitles(
      absl::StrCat(kTimes, "a\n\n00:00:05,000 --> 00:00:04,000\nb\n"));
  EXPECT_EQ(Show(cues), "1000-2000 a");
  EXPECT_THAT(cues.value().notices,
              ElementsAre("left out 1 cue whose end is not after the start, on "
                          "line 4"));
}

TEST(WebVtt, HeadersCommentsAndIdsAreNotText) {
  EXPECT_EQ(
      Read("WEBVTT - a title\nKind: captions\n\nSTYLE\n::cue { color: red "
           "}\n\nREGION\nid:top\n\nthe first cue\n00:01.000 --> 00:02.000 "
           "region:top\n \na\n\nNOTE check\n00:00:02.500 again\n\n"
           "the second cue\n00:03.000 --> 00:04.000\nb\n\nNOTE\nthe end\n"),
      "1000-2000 a|3000-4000 b");
}

TEST(Ass, OnlyTheWordsOfDialogueAreKept) {
  EXPECT_EQ(Read(R"([Script Info]
; a --> b
[V4+ Styles]
Format: Name, Fontname
[Events]
Comment: 0,0:00:00.00,0:00:09.00,Main,,0,0,0,,hidden
Dialogue: 0,0:00:01.00,0:00:02.50,Main,Ann,0,0,0,,{\pos(1,2)}Well, a\hb\N{note}c\n<i>
Dialogue: 1,0:00:01.00,0:00:02.50,Glow,Ann,0,0,0,,{\blur3}Well, a\hb\Nc\n<i>
Dialogue: 0,0:00:02.00,0:00:03.00,Main,,0,0,0,,{\p1}m 0 0 l 9 9
Format: End, text , Start
dialogue: 0:00:04.00,{\p2}m 0 0{\p0}x, \{y\} {z,0:00:03.00
)"),
            "1000-2500 Well, a\u00a0b\nc <i>|3000-4000 x, {y} {z");
}

TEST(Ass, ErrorsNameTheirLine) {
  EXPECT_EQ(Read("[Events]\nDialogue: 0,0:00:01.00,Hi"),
            "line 2: the Dialogue line has 3 of its 10 fields");
  EXPECT_THAT(Read("[Events]\n\nDialogue: 0,soon,0:00:01.00,,,,,,,Hi"),
              StartsWith("line 3: cannot read the time 'soon'"));
  EXPECT_EQ(Read("[Events]\nFormat: Start, Text"),
            "line 2: the Format line needs Start, End and Text");
}

TEST(Encoding, AGuessIsNoticedAndCanBeOverruled) {
  const std::string file = absl::StrCat(kTimes, "\xc4\xe0 \x88");
  const Cues guessed = ReadSubtitles(file).value();
  EXPECT_EQ(Show(guessed), "1000-2000 \u00c4\u00e0 \u02c6");
  EXPECT_THAT(guessed.notices,
              ElementsAre(StartsWith("line 2 is not UTF-8, so Windows-1252")));
  const Cues named = ReadSubtitles(file, "cp1251").value();
  EXPECT_EQ(Show(named), "1000-2000 \u0414\u0430 \u20ac");
  EXPECT_THAT(named.notices, IsEmpty());
  EXPECT_THAT(Read(file, "UTF-8"), StartsWith("line 2 is not valid UTF-8"));
  EXPECT_THAT(Read(absl::StrCat(kTimes, "a\n\x81")),
              StartsWith("line 3 is not valid Windows-1252 or UTF-8; name"));
  EXPECT_EQ(Read(absl::StrCat(kTimes, "\xf9\xec"), "cp1255"),
            "1000-2000 \u05e9\u05dc");
}

TEST(Encoding, Utf8IsNeverReadAsACodePage) {
  EXPECT_EQ(Read(absl::StrCat(kTimes, "\u00e9"), "cp1251"), "1000-2000 \u00e9");
  EXPECT_EQ(Read(absl::StrCat(kTimes, "\u00e9\n\xe8\n\u00ea")),
            "1000-2000 \u00e9\n\u00e8\n\u00ea");
}

TEST(Encoding, OtherFilesAreRefused) {
  EXPECT_EQ(Read({"\0\0\0 ftypisom", 12}),
            "not a text file: line 1 holds a NUL byte");
  for (const char* text : {"", "WEBVTT\n", "{1}{25}MicroDVD", "<tt></tt>"}) {
    EXPECT_THAT(Read(text), StartsWith("found no subtitles"));
  }
}

TEST(Packets, OneWithoutADurationLastsUntilTheNext) {
  const Packets packets = {"subrip",
                           "#tb 0: 1/10\n0, 5, 5, 0, 1, 0x0\n"
                           "0, 20, 20, 0, 1, 0x0\n",
                           "ab"};
  EXPECT_EQ(Show(ReadPackets(packets, absl::Seconds(1), "")),
            "0-1000 a|1000-6000 b");
  EXPECT_EQ(Show(ReadPackets({"subrip", packets.list, "a"}, {}, "")),
            "it is damaged");
}

// Makes cues, and saves them with a random choice of each habit.
class RandomFile {
 public:
  explicit RandomFile(int seed) : random_(seed) {
    int from_ms = 0;
    for (int count = 1 + Below(6); count > 0; --count) {
      from_ms += 10 * (1 + Below(100'000));
      std::string text = Phrase();
      while (Below(3) == 0) absl::StrAppend(&text, "\n", Phrase());
      cues_.list.push_back(
          {absl::Milliseconds(from_ms),
           absl::Milliseconds(from_ms + 10 + 10 * Below(90'000)), text});
    }
  }

  const Cues& cues() const { return cues_; }
  int Below(size_t limit) { return static_cast<int>(random_() % limit); }

  std::string Save() {
    std::vector<TextCue> cues = cues_.list;
    std::shuffle(cues.begin(), cues.end(), random_);
    const std::string text = Below(3) == 0 ? AsAss(cues) : AsSrt(cues);
    const std::string end = Pick({"", " ", "\t"}) + Pick({"\n", "\r\n", "\r"});
    return Encode(absl::StrReplaceAll(text, {{"\n", end}}) +
                  Pick({"", "\x1a", std::string(3, '\0')}));
  }

 private:
  std::string Pick(const std::vector<std::string>& choices) {
    return choices[Below(choices.size())];
  }

  std::string Phrase() {
    return Pick({"Yes, sir", "Gr\u00fc\u00dfe", "a < b", "<script>", "R&D",
                 "- 42 -", "caf\u00e9 at 10:30", "x --> y"});
  }

  std::string Time(absl::Duration time, const std::string& mark) {
    std::string text = FormatCueTime(time);
    if (time < absl::Hours(1) && Below(3) == 0) text.erase(0, 3);
    if (Below(3) == 0) text.pop_back();
    return absl::StrReplaceAll(text, {{".", mark}});
  }

  std::string AsSrt(const std::vector<TextCue>& cues) {
    std::string text = Pick({"", "\n\n", "WEBVTT\n\n", "My film\n\n"});
    const bool numbered = Below(2) == 0;
    for (const TextCue& cue : cues) {
      if (numbered) absl::StrAppend(&text, Below(500), "\n");
      const std::string mark = Pick({",", "."});
      const bool styled = Below(2) == 0;
      absl::StrAppend(&text, Time(cue.from, mark), Pick({" --> ", "-->"}),
                      Time(cue.until, mark), Pick({"", " X1:1 Y1:2"}), "\n",
                      styled ? "{\\an8}<i>" : "", cue.text,
                      styled ? "</i>" : "", Pick({"\n", "\n\n", "\n\n\n"}));
    }
    return text;
  }

  std::string AsAss(const std::vector<TextCue>& cues) {
    std::vector<std::string> names = {"Layer", "Start", "End", "Text"};
    std::shuffle(names.begin(), names.end(), random_);
    const std::string format = absl::StrJoin(names, Pick({",", ", "}));
    std::string text = absl::StrCat("[Events]\nFormat: ", format, "\n");
    for (const TextCue& cue : cues) {
      const std::string words = Pick({"", "{\\fad(1,2)}"}) +
                                absl::StrReplaceAll(cue.text, {{"\n", "\\N"}});
      absl::StrAppend(
          &text, "Dialogue: ",
          absl::StrReplaceAll(format, {{"Layer", "0"},
                                       {"Start", Time(cue.from, ".")},
                                       {"End", Time(cue.until, ".")},
                                       {"Text", words}}),
          "\n");
    }
    return text;
  }

  std::string Encode(const std::string& text) {
    if (Below(3) == 0) return Pick({"", "\ufeff"}) + text;
    std::string latin1 = absl::StrReplaceAll(
        text, {{"\u00fc", "\xfc"}, {"\u00df", "\xdf"}, {"\u00e9", "\xe9"}});
    if (Below(2) == 0) return latin1;
    const bool big = Below(2) == 0;
    std::string wide = Pick({"", big ? "\xfe\xff" : "\xff\xfe"});
    for (const char c : latin1) wide += {big ? '\0' : c, big ? c : '\0'};
    return wide;
  }

  std::mt19937 random_;
  Cues cues_;
};

TEST(Property, EveryWayOfSavingGivesTheSameCues) {
  for (int seed = 0; seed < 3000; ++seed) {
    RandomFile file(seed);
    const std::string bytes = file.Save();
    ASSERT_EQ(Read(bytes), Show(file.cues())) << "seed " << seed << "\n"
                                              << bytes;
  }
}

TEST(Property, WhatIsReadFromADamagedFileIsStoredWithoutMarkup) {
  int readable = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    RandomFile file(seed);
    std::string bytes = file.Save();
    for (int changes = 1 + file.Below(4); changes > 0; --changes) {
      bytes[file.Below(bytes.size())] = static_cast<char>(file.Below(256));
    }
    const absl::StatusOr<Cues> cues = ReadSubtitles(bytes);
    if (!cues.ok()) continue;
    ++readable;
    const std::string stored = WriteWebVtt(cues->list);
    ASSERT_EQ(stored.find('<'), std::string::npos) << "seed " << seed;
    ASSERT_TRUE(DecodeText(stored).ok()) << "seed " << seed;
    ASSERT_EQ(ReadStoredWebVtt(stored).value(), cues->list) << "seed " << seed;
  }
  EXPECT_GT(readable, 500);
}

}  // namespace
}  // namespace segue::subtitles
