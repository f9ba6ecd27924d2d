import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.deploy.history.EventLogFileReader;

/**
 * Has Spark write a log with each codec into the folder args[0]. Then the History Server's reader decodes those, and
 * the logs in the other arguments, each into a .txt file beside it.
 */
public class CompressedEventLogs {
  public static void main(String[] args) throws Exception {
    var logs = new ArrayList<>(List.of(args).subList(1, args.length));
    for (var codec : List.of("lz4", "lzf", "snappy", "zstd")) {
      var conf = new SparkConf().setMaster("local[2]").setAppName(codec)
          .set("spark.ui.enabled", "false")
          .set("spark.driver.host", "127.0.0.1")
          .set("spark.eventLog.enabled", "true")
          .set("spark.eventLog.dir", args[0])
          .set("spark.eventLog.rolling.enabled", "false")
          .set("spark.eventLog.compress", "true")
          .set("spark.eventLog.compression.codec", codec);
      try (var context = new JavaSparkContext(conf)) {
        context.parallelize(List.of(1, 2, 3), 100).count();
        logs.add(Path.of(args[0], context.sc().applicationId() + "." + codec).toString());
      }
    }
    var files = FileSystem.getLocal(new Configuration());
    for (var log : logs) {
      try (var text = EventLogFileReader.openEventLog(new org.apache.hadoop.fs.Path(log), files)) {
        Files.copy(text, Path.of(log + ".txt"));
      }
    }
  }
}
