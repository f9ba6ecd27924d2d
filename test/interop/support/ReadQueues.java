import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.util.*;
import javax.xml.parsers.DocumentBuilderFactory;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.yarn.api.records.Resource;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.resourcemanager.scheduler.capacity.*;
import org.apache.hadoop.yarn.server.resourcemanager.scheduler.fair.*;
import org.apache.hadoop.yarn.server.resourcemanager.scheduler.fair.allocation.*;
import org.w3c.dom.NodeList;

/** Prints what Hadoop's own parsers make of each file, as one JSON object. It starts nothing and opens no socket. */
public class ReadQueues {
  public static void main(String[] files) throws Exception {
    Map<String, Object> all = new TreeMap<>();
    for (String file : files)
      all.put(file, file.endsWith("fair-scheduler.xml") ? fair(file) : file.endsWith("yarn-site.xml") ? site(file) : capacity(file));
    System.out.println(new ObjectMapper().writeValueAsString(all));
  }

  static Configuration load(String file) {
    Configuration conf = new Configuration(false);
    conf.addResource(new Path(file));
    return conf;
  }

  static Object site(String file) throws Exception {
    Configuration conf = new YarnConfiguration();
    conf.addResource(new Path(file));
    NodeList names = DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(new File(file)).getElementsByTagName("name");
    Map<String, String> values = new TreeMap<>();
    for (int i = 0; i < names.getLength(); i++) {
      String name = names.item(i).getTextContent().trim();
      values.put(name, conf.getTrimmed(name));
    }
    return values;
  }

  static Object capacity(String file) {
    Map<String, Object> queues = new TreeMap<>();
    addQueue(new CapacitySchedulerConfiguration(load(file), false), "root", queues);
    return queues;
  }

  static void addQueue(CapacitySchedulerConfiguration conf, String name, Map<String, Object> queues) {
    QueuePath path = new QueuePath(name);
    Map<String, Object> queue = new TreeMap<>();
    queues.put(name, queue);
    queue.put("capacity", conf.getNonLabeledQueueCapacity(path) / 100);
    queue.put("maximumCapacity", conf.getNonLabeledQueueMaximumCapacity(path) / 100);
    queue.put("stopped", conf.getState(path).name().equals("STOPPED"));
    queue.put("preemptable", !conf.getPreemptionDisabled(path, false));
    List<String> children = conf.getQueues(path);
    for (String child : children) addQueue(conf, name + "." + child, queues);
    if (!children.isEmpty()) return;
    queue.put("userLimitFactor", conf.getUserLimitFactor(path));
    queue.put("minimumUserLimit", conf.getUserLimit(path) / 100);
    queue.put("maxMasterShare", conf.getMaximumApplicationMasterResourcePerQueuePercent(path));
    queue.put("ordering", conf.getAppOrderingPolicy(path).getConfigName());
  }

  static Object fair(String file) throws Exception {
    DocumentBuilderFactory factory = DocumentBuilderFactory.newInstance();
    factory.setIgnoringComments(true);
    AllocationFileParser parser = new AllocationFileParser(
        factory.newDocumentBuilder().parse(new File(file)).getDocumentElement().getChildNodes());
    parser.parse();
    QueueProperties read = new AllocationFileQueueParser(parser.getQueueElements()).parse();
    Map<String, Object> queues = new TreeMap<>();
    for (String name : read.getConfiguredQueues().get(FSQueueType.LEAF)) {
      Map<String, Object> queue = new TreeMap<>();
      queues.put(name, queue);
      queue.put("weight", read.getQueueWeights().getOrDefault(name, 1f));
      queue.put("policy", read.getQueuePolicies().getOrDefault(name, parser.getDefaultSchedulingPolicy()).getName().toLowerCase());
      queue.put("fairShareThreshold", read.getFairSharePreemptionThresholds().getOrDefault(name, parser.getDefaultFairSharePreemptionThreshold()));
      queue.put("maxRunningApplications", read.getQueueMaxApps().get(name));
      queue.put("minShareTimeoutMs", read.getMinSharePreemptionTimeouts().get(name));
      queue.put("fairShareTimeoutMs", read.getFairSharePreemptionTimeouts().get(name));
      queue.put("min", amount(read.getMinQueueResources().get(name)));
      ConfigurableResource max = read.getMaxQueueResources().get(name);
      queue.put("max", amount(max == null ? null : max.getResource()));
    }
    return queues;
  }

  static Object amount(Resource resource) {
    return resource == null ? null : Map.of("memoryMb", resource.getMemorySize(), "vcores", resource.getVirtualCores());
  }
}
