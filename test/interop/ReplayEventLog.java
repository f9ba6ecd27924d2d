import java.io.FileInputStream;
import org.apache.spark.SparkConf;
import org.apache.spark.scheduler.ReplayListenerBus;
import org.apache.spark.status.AppStatusListener;
import org.apache.spark.status.AppStatusStore;
import org.apache.spark.status.ElementTrackingStore;
import org.apache.spark.util.kvstore.InMemoryStore;
import scala.Option;

/** Replays a log through the classes behind Spark's History Server, and prints what they make of it. */
public class ReplayEventLog {
  public static void main(String[] args) throws Exception {
    var conf = new SparkConf().set("spark.appStateStore.asyncTracking.enable", "false");
    var store = new ElementTrackingStore(new InMemoryStore(), conf);
    var bus = new ReplayListenerBus();
    bus.addListener(new AppStatusListener(store, conf, false, Option.empty(), Option.empty()));
    System.out.println("whole " + bus.replay(new FileInputStream(args[0]), args[0], false, line -> true));
    store.close(false);

    var status = new AppStatusStore(store, Option.empty(), Option.empty());
    var app = status.applicationInfo();
    System.out.println("application " + app.id() + " " + app.name() + " " + app.attempts().head().completed());
    for (var jobs = status.jobsList(null).reverse().iterator(); jobs.hasNext(); ) {
      var job = jobs.next();
      System.out.println("job " + job.jobId() + " " + job.status());
    }
    for (var executors = status.executorList(false).iterator(); executors.hasNext(); ) {
      var executor = executors.next();
      System.out.println("executor " + executor.id() + " " + executor.totalTasks() + " " + executor.removeReason().get());
    }
  }
}
