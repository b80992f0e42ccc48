#include "tools/packager/sample_tables.h"

#include <cstdint>
#include <utility>

#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"
#include "common/mp4/bytes.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"

namespace segue::packager {
namespace {

using mp4::ByteWriter;

constexpr int64_t kMdatHeaderBytes = 16;

// A box that holds a count and then that many entries. It grows in pieces,
// since a string would need thrice its size.
class Table {
 public:
  ByteWriter& AddEntry() {
    constexpr size_t kPieceBytes = 1 << 16;
    if (piece_.size() >= kPieceBytes) EndPiece();
    ++count_;
    return piece_;
  }
  uint32_t count() const { return count_; }

  // `fields` come before the count.
  absl::Cord Box(absl::string_view type, absl::string_view fields = "") {
    EndPiece();
    ByteWriter start;
    start.U32(16 + fields.size() + entries_.size()).Bytes(type).U32(0);
    entries_.Prepend(start.Bytes(fields).U32(count_).Take());
    return std::move(entries_);
  }

 private:
  void EndPiece() {
    const std::string bytes = std::exchange(piece_, {}).Take();
    entries_.Append(bytes);
  }

  uint32_t count_ = 0;
  absl::Cord entries_;
  ByteWriter piece_;
};

// A table whose entries each say how many times a value repeats.
class RunLengthTable {
 public:
  void Add(uint32_t value) {
    if (value != value_) EndRun();
    value_ = value;
    ++repeats_;
  }
  absl::Cord Box(absl::string_view type) {
    EndRun();
    return table_.Box(type);
  }

 private:
  void EndRun() {
    if (repeats_ > 0) table_.AddEntry().U32(repeats_).U32(value_);
    repeats_ = 0;
  }

  Table table_;
  uint32_t value_ = 0;
  uint32_t repeats_ = 0;
};

// ISO 14496-12, 8.6 and 8.7. A track's samples in one fragment are one chunk.
class TableBuilder {
 public:
  explicit TableBuilder(uint32_t timescale) { tables_.timescale = timescale; }

  void AddChunk(const mp4::TrackRun& run, bool keyframe, int64_t offset) {
    if (run.samples.empty()) return;
    if (sizes_.count() == 0) tables_.start_ticks = run.decode_ticks;
    if (keyframe) keyframes_.AddEntry().U32(sizes_.count() + 1);
    offsets_.AddEntry().U64(offset);
    if (std::exchange(chunk_samples_, run.samples.size()) !=
        run.samples.size()) {
      chunks_.AddEntry().U32(offsets_.count()).U32(chunk_samples_).U32(1);
    }
    for (const mp4::SampleRow& sample : run.samples) {
      tables_.duration_ticks += sample.duration_ticks;
      const int64_t end = (tables_.duration_ticks * tables_.timescale +
                           mp4::kTicksPerSecond / 2) /
                          mp4::kTicksPerSecond;
      durations_.Add(end - std::exchange(tables_.duration, end));
      composition_offsets_.Add(sample.offset_ticks);
      reordered_ |= sample.offset_ticks != 0;
      sizes_.AddEntry().U32(sample.bytes);
    }
  }

  mp4::SampleTables Finish() {
    const std::string sizes_differ(4, '\0');
    absl::Cord& boxes = tables_.boxes;
    boxes.Append(durations_.Box("stts"));
    if (reordered_) boxes.Append(composition_offsets_.Box("ctts"));
    if (keyframes_.count() > 0) boxes.Append(keyframes_.Box("stss"));
    boxes.Append(chunks_.Box("stsc"));
    boxes.Append(sizes_.Box("stsz", sizes_differ));
    boxes.Append(offsets_.Box("co64"));
    return std::move(tables_);
  }

 private:
  mp4::SampleTables tables_;
  RunLengthTable durations_;
  RunLengthTable composition_offsets_;
  Table keyframes_;
  Table chunks_;
  Table sizes_;
  Table offsets_;
  size_t chunk_samples_ = 0;
  bool reordered_ = false;
};

// Returns the boxes up to `mdat`, for fragments that start at byte `offset`.
std::string MovieBoxes(const v1::ClipIndex& index, const Fragmenter& fragments,
                       int64_t offset) {
  TableBuilder video(mp4::kTicksPerSecond);
  TableBuilder audio(index.audio().sample_rate());
  for (int i = 0; i < fragments.count(); ++i) {
    const mp4::FragmentHeader header = fragments.Header(i);
    offset += index.fragment_bytes(i);
    const int64_t audio_offset = offset - header.audio.Bytes();
    video.AddChunk(header.video, header.keyframe,
                   audio_offset - header.video.Bytes());
    audio.AddChunk(header.audio, false, audio_offset);
  }
  mp4::Movie movie = mp4::TracksOf(index);
  movie.duration_ticks = fragments.start(fragments.count()).ticks;
  return mp4::MovieWithTables(movie, video.Finish(), audio.Finish());
}

}  // namespace

std::string FileHeader(const v1::ClipIndex& index,
                       const Fragmenter& fragments) {
  const int64_t before_fragments =
      kMdatHeaderBytes + std::ssize(index.init_segment());
  int64_t mdat_bytes = before_fragments;
  for (const int64_t bytes : index.fragment_bytes()) mdat_bytes += bytes;
  // The tables hold offsets that depend on the tables' own size.
  const int64_t movie_bytes = std::ssize(MovieBoxes(index, fragments, 0));
  ByteWriter mdat;
  mdat.U32(1).Bytes("mdat").U64(mdat_bytes).Bytes(index.init_segment());
  return MovieBoxes(index, fragments, movie_bytes + before_fragments) +
         mdat.Take();
}

}  // namespace segue::packager
