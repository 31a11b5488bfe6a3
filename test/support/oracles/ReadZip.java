import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.ZipInputStream;

/** Streams the archive args[0]: contents go to standard output, and names to the file args[1], one a line. */
public class ReadZip {
  public static void main(String[] args) throws IOException {
    try (var zip = new ZipInputStream(new BufferedInputStream(new FileInputStream(args[0]), 1 << 16));
        var names = Files.newBufferedWriter(Path.of(args[1]));
        var contents = new BufferedOutputStream(System.out, 1 << 16)) {
      for (var entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
        names.write(entry.getName() + "\n");
        zip.transferTo(contents);
      }
    }
  }
}
