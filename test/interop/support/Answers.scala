import com.fasterxml.jackson.databind.ObjectMapper
import com.fasterxml.jackson.module.scala.DefaultScalaModule
import org.apache.spark._
import org.apache.spark.rdd.RDD
import org.apache.spark.storage.StorageLevel
import org.apache.spark.util.StatCounter
import scala.util.control.NonFatal

class ByLength(val numPartitions: Int) extends Partitioner {
  def getPartition(key: Any): Int = key.toString.length % numPartitions
}

/** Prints Spark's answer to each case of operator-cases.ts as a line of JSON. The test fills in the gap. */
object Answers {
  private val json = new ObjectMapper().registerModule(DefaultScalaModule)

  def main(args: Array[String]): Unit = {
    val folder = args(0)
    /* GROUPS */
  }

  def answer(name: String)(expression: => Any): Unit = {
    val result = try plain(expression) catch { case NonFatal(_) => "refused" }
    println(json.writeValueAsString(Seq(name, result)))
  }

  private def shuffles(rdd: RDD[_]): Set[Int] = rdd.dependencies.toSet.flatMap { (dependency: Dependency[_]) =>
    dependency match {
      case shuffle: ShuffleDependency[_, _, _] => shuffles(shuffle.rdd) + shuffle.shuffleId
      case narrow => shuffles(narrow.rdd)
    }
  }

  private def plain(value: Any): Any = value match {
    case rdd: RDD[_] => Map(
      "partitions" -> plain(rdd.asInstanceOf[RDD[Any]].mapPartitions(records => Iterator(records.toList)).collect()),
      "partitioner" -> rdd.partitioner.map(_.getClass.getSimpleName).orNull,
      "shuffles" -> shuffles(rdd).size)
    case s: StatCounter => plain(Seq(s.count, s.sum, s.mean, s.min, s.max, s.variance, s.sampleVariance))
    case number: Double if number.isNaN || number.isInfinite => number.toString
    case option: Option[_] => option.map(plain).orNull
    case array: Array[_] => array.toList.map(plain)
    case items: IterableOnce[_] => items.iterator.map(plain).toList
    case tuple: Product => tuple.productIterator.map(plain).toList
    case other => other
  }
}
