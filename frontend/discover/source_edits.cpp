#include "frontend/discover/source_edits.hpp"

#include <clang/Lex/Lexer.h>

#include <filesystem>

#include "codegen/emit/printer.hpp"

namespace slope::frontend {

using namespace clang;

class SourceEdits::Watcher final : public PPCallbacks {
 public:
  explicit Watcher(SourceEdits& edits) : edits_(edits) {}

  void InclusionDirective(SourceLocation hash, const Token& /*word*/, StringRef /*name*/, bool /*angled*/,
                          CharSourceRange name_range, OptionalFileEntryRef file, StringRef /*folder*/,
                          StringRef /*relative*/, const Module* /*module*/, bool /*imported*/,
                          SrcMgr::CharacteristicKind /*kind*/) override {
    if (file) edits_.inclusions_.push_back({hash, name_range.getEnd(), &file->getFileEntry()});
  }

  void FileChanged(SourceLocation start, FileChangeReason reason, SrcMgr::CharacteristicKind /*kind*/,
                   FileID /*left*/) override {
    const FileID file = edits_.files_.getFileID(start);
    if (reason == EnterFile && !edits_.inclusions_.empty() &&
        edits_.inclusions_.back().file == edits_.files_.getFileEntryForID(file))
      edits_.inclusions_.back().entered = file;
  }

 private:
  SourceEdits& edits_;
};

SourceEdits::SourceEdits(Preprocessor& preprocessor)
    : files_(preprocessor.getSourceManager()), language_(preprocessor.getLangOpts()) {
  preprocessor.addPPCallbacks(std::make_unique<Watcher>(*this));
}

/// Any `#include` of a header that is copied in has to go, and so whatever holds one is copied too.
bool SourceEdits::add_with_includers(FileID file, std::set<const FileEntry*>& copied) const {
  if (file == files_.getMainFileID()) return true;
  const FileEntry* header = files_.getFileEntryForID(file);
  if (header == nullptr || files_.isInSystemHeader(files_.getLocForStartOfFile(file))) return false;
  return !copied.insert(header).second || llvm::all_of(inclusions_, [&](const Inclusion& inclusion) {
    return inclusion.file != header ||
           (inclusion.end.isFileID() && add_with_includers(files_.getFileID(inclusion.hash), copied));
  });
}

CharSourceRange SourceEdits::editable(SourceRange tokens) const {
  const CharSourceRange range =
      Lexer::makeFileCharRange(CharSourceRange::getTokenRange(tokens), files_, language_);
  std::set<const FileEntry*> copied;
  return range.isValid() && add_with_includers(files_.getFileID(range.getBegin()), copied)
             ? range
             : CharSourceRange();
}

void SourceEdits::insert(SourceLocation where, const std::string& words) {
  const auto [file, offset] = files_.getDecomposedLoc(where);
  add_with_includers(file, copied_);
  edits_[file].push_back({offset, 0, words});
}

/// The text will lie in another folder, from which the headers beside it would not be found, and is no header
/// any more.
void SourceEdits::make_movable(FileID file, std::vector<Edit>& edits) const {
  const std::filesystem::path folder =
      std::filesystem::absolute(files_.getFileEntryRefForID(file)->getName().str()).parent_path();
  const auto spells = [](const Token& token, StringRef letters) {
    return token.is(tok::raw_identifier) && token.getRawIdentifier() == letters;
  };
  Lexer lexer(file, files_.getBufferOrFake(file), files_, language_);
  Token hash, word, name;
  for (hash.startToken(), word.startToken(); lexer.LexFromRawLexer(name), name.isNot(tok::eof);
       hash = std::exchange(word, name)) {
    const bool is_directive = hash.is(tok::hash) && hash.isAtStartOfLine();
    const unsigned offset = files_.getFileOffset(name.getLocation());
    if (is_directive && spells(word, "pragma") && spells(name, "once") && file != files_.getMainFileID()) {
      const unsigned start = files_.getFileOffset(hash.getLocation());
      edits.push_back({start, offset + name.getLength() - start, ""});
    }
    const bool names_header =
        (is_directive && spells(word, "include")) || (spells(hash, "__has_include") && word.is(tok::l_paren));
    const auto is_replaced = [&](const Edit& edit) {
      return edit.offset <= offset && offset < edit.offset + edit.length;
    };
    if (!names_header || name.isNot(tok::string_literal) || llvm::any_of(edits, is_replaced)) continue;
    const std::filesystem::path header =
        folder / std::string(name.getLiteralData() + 1, name.getLength() - 2);
    if (std::error_code ignored; std::filesystem::is_regular_file(header, ignored))
      edits.push_back({offset, name.getLength(), '"' + header.string() + '"'});
  }
}

std::string SourceEdits::text_of(FileID file) const {
  const auto line_mark = [&](SourceLocation where) {
    const PresumedLoc place = files_.getPresumedLoc(where);
    return emit::text("#line ", place.getLine(), ' ', emit::quote(place.getFilename()), '\n');
  };
  std::vector<Edit> edits = edits_.contains(file) ? edits_.at(file) : std::vector<Edit>();
  for (const Inclusion& inclusion : inclusions_) {
    if (!copied_.contains(inclusion.file) || files_.getFileID(inclusion.hash) != file) continue;
    const unsigned start = files_.getFileOffset(inclusion.hash);
    edits.push_back({start, files_.getFileOffset(inclusion.end) - start, ""});
    // Two line ends, in case the header ends in a backslash.
    if (inclusion.entered.isValid())
      edits.back().replacement = line_mark(files_.getLocForStartOfFile(inclusion.entered)) +
                                 text_of(inclusion.entered) + "\n\n" + line_mark(inclusion.end);
  }
  make_movable(file, edits);
  std::ranges::sort(edits, std::greater{}, &Edit::offset);
  std::string text = files_.getBufferData(file).str();
  for (const Edit& edit : edits) text.replace(edit.offset, edit.length, edit.replacement);
  return text.starts_with("\xEF\xBB\xBF") ? text.substr(3) : text;
}

std::string SourceEdits::text() const { return text_of(files_.getMainFileID()); }

}  // namespace slope::frontend
