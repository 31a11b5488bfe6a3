import java.awt.image.BufferedImage;
import javax.imageio.ImageIO;

/** Prints the image on standard input as JSON: rows of 0xRRGGBB numbers, from the top. */
public class ReadImage {
  public static void main(String[] arguments) throws Exception {
    BufferedImage image = ImageIO.read(System.in);
    int[][] rows = new int[image.getHeight()][image.getWidth()];
    for (int y = 0; y < rows.length; y++) {
      for (int x = 0; x < rows[y].length; x++) rows[y][x] = image.getRGB(x, y) & 0xffffff;
    }
    System.out.print(java.util.Arrays.deepToString(rows));
  }
}
